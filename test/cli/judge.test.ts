import { generateKeyPairSync } from 'node:crypto';
import dgram from 'node:dgram';
import { once } from 'node:events';
import { readFileSync, renameSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import WebSocket from 'ws';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { checkOne } from '../support/checking.js';
import { runCli, startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { replyOf } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks } from '../support/servers.js';

const { own, folder, file } = useScope();

async function hostJudge(data = folder()) {
  const port = await freePort();
  const run = await own(startCli(['judge', '--listen', `127.0.0.1:${port}`, '--data', data]));
  await expect.poll(() => run.stderr).toMatch(/--ca .*\n/);
  const [, plain, tls, ca] = /--judge (\S+) --judge (\S+) --ca (\S+)/.exec(run.stderr);
  return { run, port, judge: [plain, tls], ca };
}

it('serves HTTP and TLS under the flags that it prints, and keeps its certificate', async () => {
  const data = folder();
  const { run, judge, ca } = await hostJudge(data);
  const proxy = await own(microsocks({ exit: '127.0.1.1' }));
  expect(await checkOne(proxy.address, { judge, ca })).toMatchObject({
    status: 'ok',
    tunnel: true,
    anonymity: 'elite',
  });

  const madeAt = statSync(ca).mtimeMs;
  expect((await run.stop()).code).toBe(0);
  expect(statSync((await hostJudge(data)).ca).mtimeMs).toBe(madeAt);
});

it('answers a STUN binding request with the address of the caller, and nothing else', async () => {
  const { port } = await hostJudge();
  const socket = await own(dgram.createSocket('udp4').bind(0, '127.0.1.7'));
  const request = Buffer.from(`000100002112a442${'ab'.repeat(12)}`, 'hex');
  socket.send('not STUN', port, '127.0.0.1');
  socket.send(request, port, '127.0.0.1');

  const [reply] = await once(socket, 'message');
  expect(reply.toString('hex', 0, 2)).toBe('0101');
  expect(reply.subarray(4, 20)).toEqual(request.subarray(4));
  expect(reply.readUInt16BE(26) ^ 0x2112).toBe(socket.address().port);
  expect([...reply.subarray(28, 32)].map((byte, index) => byte ^ request[4 + index]).join('.')).toBe('127.0.1.7');
});

it('echoes on a WebSocket, and serves what callers send as data only', async () => {
  const { port, judge } = await hostJudge();
  const socket = await own(new WebSocket(`ws://127.0.0.1:${port}/`));
  socket.on('open', () => socket.send('hello'));
  expect(String(await once(socket, 'message').then(([data]) => data))).toBe('hello');

  const response = await fetch(`${judge[0]}?nonce=<script>`);
  expect(response.headers.get('content-type')).toBe('application/json');
  expect(await response.json()).toMatchObject({ origin: '127.0.0.1', args: { nonce: '<script>' } });
});

it('names a port that is taken', async () => {
  const { address } = await own(rawServer(() => {}));
  const { code, stderr } = await runCli(['judge', '--listen', address]);
  expect([code, stderr]).toEqual([1, expect.stringContaining(address)]);
});

it('serves every --listen from one process, and believes --trust-proxy', async () => {
  const [first, second] = [`127.0.0.1:${await freePort()}`, `127.0.0.2:${await freePort()}`];
  const run = await own(startCli(['judge', '--listen', first, '--listen', second, '--trust-proxy', '127.0.0.1/32']));
  await expect.poll(() => run.stderr).toContain('front server');
  expect(run.stderr).toContain(`listening on ${first}, ${second} `);

  const options = {
    ca: readFileSync(/--ca (\S+)/.exec(run.stderr)[1]),
    localAddress: '127.0.0.1',
    headers: { 'x-forwarded-for': '192.0.2.7' },
  };
  for (const url of [`http://${first}/`, `https://${first}/`, `http://${second}/`, `https://${second}/`]) {
    expect(await replyOf(url, options)).toMatchObject({ origin: '192.0.2.7' });
  }
});

it.each(['nginx', '10.0.0.0/33', '10.0.0.0/'])('refuses --trust-proxy %s', async (range) => {
  const { code, stderr } = await runCli(['judge', '--listen', '127.0.0.1:0', '--trust-proxy', range]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(new RegExp(`--trust-proxy .*${range}`))]);
});

it('picks up a renewed --cert, and keeps the last good one while the files do not match', async () => {
  const [old, renewed] = [await selfSigned(['127.0.0.1']), await selfSigned(['127.0.0.1'])];
  const live = folder();
  // As certbot does, a link is swapped.
  const install = (name, content) => {
    symlinkSync(file(name, content), join(live, 'next'));
    renameSync(join(live, 'next'), join(live, name));
  };
  install('cert', old.cert);
  install('key', old.key);
  const url = `https://127.0.0.1:${await freePort()}/`;
  const run = await own(
    startCli(['judge', '--listen', new URL(url).host, '--cert', join(live, 'cert'), '--key', join(live, 'key')]),
  );
  await expect.poll(() => run.stderr).toContain('--judge');

  install('cert', renewed.cert);
  await expect.poll(() => run.stderr).toContain('still serving the last good certificate');
  expect(await replyOf(url, { ca: old.cert })).toMatchObject({ origin: '127.0.0.1' });

  install('key', renewed.key);
  await expect.poll(() => run.stderr).toContain('now serving the renewed certificate');
  expect(await replyOf(url, { ca: renewed.cert })).toMatchObject({ origin: '127.0.0.1' });
  const { code, stderr } = await run.stop();
  expect([code, stderr.match(/still serving/g).length]).toEqual([0, 1]);
});

it('refuses a key that does not belong to the certificate', async () => {
  const cert = file('cert', (await selfSigned(['127.0.0.1'])).cert);
  const { privateKey } = generateKeyPairSync('ed25519');
  const key = file('key', privateKey.export({ type: 'pkcs8', format: 'pem' }));
  const { code, stderr } = await runCli(['judge', '--listen', '127.0.0.1:0', '--cert', cert, '--key', key]);
  expect([code, stderr]).toEqual([2, expect.stringContaining('does not belong')]);
});
