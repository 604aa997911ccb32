import dgram from 'node:dgram';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { expect, it } from 'vitest';
import WebSocket from 'ws';
import { checkOne } from '../support/checking.js';
import { runCli, startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks } from '../support/servers.js';

const { own, folder } = useScope();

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
