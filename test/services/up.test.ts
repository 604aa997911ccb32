import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { listGridSessions } from '../../src/browser/index.js';
import { aliases } from '../support/checking.js';
import { jsonLines, runCli } from '../support/cli.js';
import { httpProxy, rawServer } from '../support/fakes.js';
import { KATHMANDU, KOLKATA, testJudge } from '../support/judge.js';
import { descendantsOf, listeningAddresses, stillRunning } from '../support/processes.js';
import { envelopesIn, jobsIn, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { accepts, beanstalkd, freePort, memcached, microsocks, tinyproxy } from '../support/servers.js';
import { freeOffset, PORTS, startUp } from '../support/up.js';

const { own, folder } = useScope();
const EUCLA = { country: 'AU', city: 'Eucla', latitude: -31.68, longitude: 128.88 };
const DARWIN = { country: 'AU', city: 'Darwin', latitude: -12.46, longitude: 130.84 };

it('checks HTTP and SOCKS5 proxies on its grid, and leaves no session or process', async () => {
  const places = { '127.0.1.1': KATHMANDU, '127.0.1.2': KOLKATA, '127.0.1.3': EUCLA, '127.0.1.4': DARWIN };
  const judge = await own(testJudge({ places }));
  const hidden = 'DisableViaHeader Yes';
  const list = [
    `http://${(await own(tinyproxy({ exit: '127.0.1.1', config: [hidden] }))).address}`,
    `http://ann:s3cret@${(await own(tinyproxy({ exit: '127.0.1.2', config: [hidden, 'BasicAuth ann s3cret'] }))).address}`,
    `socks5://${(await own(microsocks({ exit: '127.0.1.3' }))).address}`,
    `socks5://ann:s3cret@${(await own(microsocks({ exit: '127.0.1.4', user: 'ann', pass: 's3cret' }))).address}`,
  ];
  const data = folder();
  const up = await startUp(own, [...judge.flags, '--browsers', '2', '--max-workers', '1'], { data });
  for (const port of Object.values(up.ports)) expect(up.run.stderr).toContain(`127.0.0.1:${port}`);
  expect((await fetch(`${up.panel}/healthz`)).status).toBe(200);
  expect(statSync(join(data, 'vnc-password')).mode & 0o777).toBe(0o600);
  const services = descendantsOf(up.run.child.pid);
  expect(new Set(listeningAddresses([{ pid: up.run.child.pid }, ...services]))).toEqual(new Set(['127.0.0.1']));
  const doctor = await runCli(['doctor', ...judge.flags, '--port-offset', String(up.offset), '--json']);
  expect([doctor.code, JSON.parse(doctor.stdout).filter(({ state }) => !['ok', 'warn'].includes(state))]).toEqual([
    0,
    [],
  ]);

  await up.give(list);
  await expect.poll(() => envelopesIn(up.queue, 'located'), { timeout: 150_000, interval: 500 }).toHaveLength(4);
  const zones = [
    ['Asia/Kathmandu', 345],
    ['Asia/Kolkata', 330],
    ['Australia/Eucla', 525],
    ['Australia/Darwin', 570],
  ];
  const results = (await envelopesIn(up.queue, 'located')).map(({ payload }) => payload);
  expect(results.sort((a, b) => a.exitIp.localeCompare(b.exitIp))).toMatchObject(
    zones.map(([timezone, utcOffsetMinutes], index) => ({
      ...{ proxy: list[index], status: 'ok', anonymity: 'elite', timezone, utcOffsetMinutes },
      browser: { exitIp: `127.0.1.${index + 1}`, timezone, utcOffsetMinutes, webrtcLeak: false },
    })),
  );
  const chromes = judge.requests.filter(({ userAgent }) => userAgent?.includes('Chrome/'));
  expect(new Set(chromes.map(({ address }) => address))).toEqual(new Set(Object.keys(places)));
  await expect.poll(async () => jsonLines((await up.cli(['exporter', '-f', 'jsonl'])).stdout)).toHaveLength(4);

  const started = [...services, ...descendantsOf(up.run.child.pid)];
  await expect.poll(async () => (await listGridSessions(up.grid)).sessions).toEqual([]);
  const { code, stderr } = await up.run.stop('SIGINT');
  expect([code, stderr]).toEqual([130, expect.not.stringContaining('s3cret')]);
  expect(stderr).not.toContain(readFileSync(join(data, 'vnc-password'), 'utf8').trim());
  await expect.poll(() => stillRunning(started)).toEqual([]);
}, 300_000);

it('recovers, with its grid and its jobs, after a SIGKILL, and refuses to run twice', async () => {
  const judge = await own(testJudge());
  const first = await startUp(own, judge.flags, { data: folder() });
  await first.give([`127.0.0.1:${await freePort()}`], '--since', '1h');
  const again = await first.cli(['up', ...judge.flags, '--port-offset', String(first.offset)]);
  expect(again).toMatchObject({ code: 1, stderr: expect.stringContaining('is already running') });

  const orphans = descendantsOf(first.run.child.pid);
  await first.run.stop('SIGKILL');
  const second = await startUp(own, judge.flags, first);
  expect(second.run.stderr).toContain('that an earlier `up` left behind');
  expect(stillRunning(orphans)).toEqual([]);
  expect(await jobsIn(second.queue)).toMatchObject([{ tube: 'curl', state: 'delayed' }]);

  const started = descendantsOf(second.run.child.pid);
  expect((await second.run.stop('SIGTERM')).code).toBe(0);
  await expect.poll(() => stillRunning(started)).toEqual([]);
  expect(existsSync(join(second.data, 'up.json'))).toBe(false);
}, 300_000);

describe('without the browser stage', () => {
  async function lightUp(...flags) {
    const judge = await own(testJudge());
    return startUp(own, [...judge.flags, '--stages', 'curl', ...flags], { data: folder() });
  }

  it('restarts what dies, and is unhealthy meanwhile', async () => {
    const up = await lightUp();
    const health = async () => (await fetch(`${up.panel}/healthz`)).status;
    const find = (text) => descendantsOf(up.run.child.pid).find(({ command }) => command.includes(text));
    process.kill(find('memcached').pid, 'SIGSTOP');
    await expect.poll(health).toBe(503);
    for (const text of ['memcached', 'worker curl', 'beanstalkd']) process.kill(find(text).pid, 'SIGKILL');
    await expect.poll(() => up.run.stderr.match(/died \(SIGKILL\); starting it again/g)).toHaveLength(3);
    await expect.poll(health).toBe(200);

    await up.give([`127.0.0.1:${await freePort()}`], '--stages', 'curl');
    await expect.poll(() => envelopesIn(up.queue, 'stopped')).toHaveLength(1);
  });

  it("scales a stage's workers with its tube's depth", async () => {
    const up = await lightUp('--concurrency', '2', '--timeout', '600', '--min-workers', '1', '--max-workers', '3');
    const held = [];
    let holding = true;
    const slow = await own(rawServer((socket) => (holding ? held.push(socket) : socket.end('SSH-2.0-x\r\n'))));
    await up.give(aliases(slow.address, 40), '--stages', 'curl');
    await expect.poll(() => tubeOf(up.queue, 'curl')).toMatchObject({ workers: 3, reserved: 6 });

    holding = false;
    for (const socket of held) socket.end('SSH-2.0-x\r\n');
    await expect.poll(() => tubeOf(up.queue, 'curl')).toMatchObject({ workers: 1, ready: 0, reserved: 0 });
    expect(await jobsIn(up.queue, 'stopped')).toHaveLength(40);
  });

  it('rechecks into the history alone', async () => {
    const up = await lightUp('--recheck', '1s');
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    const status = async () => jsonLines((await up.cli(['exporter', '-f', 'jsonl'])).stdout)[0]?.status;
    await up.give([proxy.address], '--stages', 'curl');
    await expect.poll(status).toBe('ok');
    await proxy.close();
    await expect.poll(status).toBe('dead');
    expect([await jobsIn(up.queue, 'located'), await jobsIn(up.queue, 'stopped')]).toMatchObject([[{}], []]);
  });

  it('uses services that are given by address, and leaves them running', async () => {
    const [queue, cache] = [await own(beanstalkd()), await own(memcached())];
    const up = await lightUp('--queue', queue.address, '--cache', cache.address);
    expect(up.run.stderr).toContain(`givethejob LIST --queue ${queue.address} --stages curl`);
    expect(descendantsOf(up.run.child.pid).filter(({ command }) => !command.includes(' worker '))).toEqual([]);
    await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ workers: 1 });
    await up.run.stop();
    expect([await accepts(queue.port), await accepts(cache.port)]).toEqual([true, true]);
  });
});

it('names a taken port and a missing program at once, and doctor gives the remedy', async () => {
  const offset = await freeOffset();
  await own(rawServer((socket) => socket.end(), { port: PORTS.panel + offset }));
  const run = (command) => runCli([command, '--port-offset', String(offset)], { env: { PATH: folder() } });

  const { code, stderr } = await run('up');
  expect(code).toBe(1);
  expect(stderr).toContain(`port ${PORTS.panel + offset} (panel) is taken: move every port with --port-offset N`);
  expect(stderr).toContain('beanstalkd is not installed: sudo apt-get install beanstalkd');

  const doctor = await run('doctor');
  expect(doctor.code).toBe(1);
  expect(doctor.stdout).toMatch(/fault +java +not installed → sudo apt-get install default-jre-headless/);
  expect(doctor.stdout).toMatch(/fault +panel +.*something else has the port → pass --port-offset N/);
  expect(doctor.stdout).toMatch(/fault +judge +.*the port is closed → name another with --judge/);
});
