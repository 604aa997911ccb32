// givethejob and the workers, as separate processes on a real beanstalkd.
import { describe, expect, it } from 'vitest';
import { DEFAULT_CEILING, firstPace } from '../../src/pacing/controller.js';
import { aliases, tally } from '../support/checking.js';
import { jsonLines, runCli, startCli, startOnTerminal } from '../support/cli.js';
import { httpProxy, rawServer } from '../support/fakes.js';
import { KATHMANDU, testJudge } from '../support/judge.js';
import { envelopesIn, jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, memcached, tinyproxy } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own, file } = useScope();
const closedPort = async () => `127.0.0.1:${await freePort()}`;

it('takes a proxy through three workers to located, and a dead one to stopped', async () => {
  const { queue, give, worker, arrived, status, cli } = await queueSystem(own, { places: { '127.0.1.1': KATHMANDU } });
  const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: ['BasicAuth ann s3cret'] }));
  const workers = await Promise.all([worker('curl'), worker('timezone'), worker('whoer')]);
  const given = await give([`ann:s3cret@${proxy.address}`, `ann:s3cret@${await closedPort()}`], '--group', 'monday');
  expect(given).toMatchObject({ code: 0, stderr: 'Queued 2 proxies in the group monday\n' });

  const [located] = await arrived('located', 1);
  expect(located).toMatchObject({
    ...{ _type: 'ESBtaskQueue', groupid: 'monday', points: 4, task: 'done:located', replyto: [] },
    route: ['curl', 'timezone', 'browser'].map((tube) => ({ tube, outcome: 'pass', worker: expect.any(String) })),
    payload: { status: 'ok', pass: 's3cret', browser: { exitIp: '127.0.1.1', utcOffsetMinutes: 345 } },
  });
  expect(await arrived('stopped', 1)).toMatchObject([{ payload: { status: 'dead', reason: 'refused' } }]);
  expect(await envelopesIn(queue, 'history')).toContainEqual(located);
  expect(await status()).toMatchObject({
    workers: { curl: 1, timezone: 1, browser: 1 },
    groups: [{ id: 'monday', total: 2, waiting: 0, ok: 1, dead: 1 }],
  });
  expect((await cli(['status'])).stdout).toMatch(/located +1 +0 +0 +0 +0\n[^]*monday +2 +0 +1 +0 +1 +0\n/);

  for (const running of workers) {
    const { code, stderr } = await running.stop();
    expect(code).toBe(0);
    expect(jsonLines(stderr)).toContainEqual(expect.objectContaining({ id: located.id, outcome: 'pass' }));
    expect(stderr).not.toContain('s3cret');
  }
});

it("processes an envelope in the original's format, and forwards it only to a --peer", async () => {
  const { queue, worker, arrived } = await queueSystem(own);
  const [peer, stranger] = [await own(beanstalkd()), await own(beanstalkd())];
  const { port } = await own(httpProxy({ exit: '127.0.1.1' }));
  const original = (server) => ({
    ...{ _type: 'Nx\\Bus\\ESBtaskQueue', groupid: 7, points: 1, task: `check:curl@${queue.address}`, extra: [1] },
    ...{ replyto: [`done:located@${server.address}`], onstop: ['stop:stopped'], onerror: ['error:errors'] },
    ...{ since: [], till: [], payload: { host: '127.0.0.1', port: String(port), curltimeout: 20, mine: 'kept' } },
  });
  await worker('curl', '--peer', peer.address);
  await Promise.all([peer, stranger].map((server) => putRaw(queue, 'curl', original(server))));

  await expect
    .poll(() => envelopesIn(peer, 'located'))
    .toMatchObject([{ groupid: 7, points: 2, extra: [1], payload: { status: 'ok', mine: 'kept' } }]);
  expect((await arrived('errors', 1))[0].payload.detail).toContain('--peer');
  expect(await jobsIn(stranger)).toEqual([]);
});

it('waits while every judge is down, and uses up no retries', async () => {
  const { queue, judge, give, worker, arrived } = await queueSystem(own);
  const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
  const curl = await own(
    startCli(['worker', 'curl', '--queue', queue.address, '--judge', judge.url, '--retries', '0']),
  );
  await expect.poll(() => curl.stderr).toContain('taking jobs');
  await worker('timezone');
  await judge.stop();
  await give(aliases(proxy.address, 50), '--stages', 'curl,timezone');
  await expect.poll(() => curl.stderr).toContain('is not working');
  await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ ready: 50, reserved: 0 });

  await own(testJudge({ port: judge.port }));
  const located = await arrived('located', 50);
  expect(new Set(located.map(({ route }) => route.map(({ outcome }) => outcome).join()))).toEqual(
    new Set(['pass,pass']),
  );
});

describe('the window of a curl worker', () => {
  /** Queues proxies that never answer, each at a host of its own, and starts a worker. No check ends by itself. */
  async function workOnSilentProxies(amount: number, ...flags: string[]) {
    const { queue, give, worker } = await queueSystem(own);
    const hosts = Array.from({ length: amount }, (_, index) => `127.0.${3 + (index >> 7)}.${1 + (index % 128)}`);
    const proxies = await Promise.all(hosts.map((host) => own(rawServer((socket) => socket.resume(), { host }))));
    await give(proxies.map(({ address }) => `http://${address}`));
    const running = await worker('curl', '--timeout', '600', ...flags);
    await own({ close: () => running.stop('SIGKILL') });
    return async () => ({
      ...(await tubeOf(queue, 'curl')),
      dialled: proxies.filter(({ connections }) => connections > 0).length,
    });
  }

  it('grows by itself, and the worker takes enough jobs to fill it', async () => {
    const amount = 3 * firstPace(DEFAULT_CEILING).window;
    await expect.poll(await workOnSilentProxies(amount)).toMatchObject({ reserved: amount, dialled: amount });
  });

  it('stops at --concurrency, and the other jobs are left for other workers', async () => {
    const progress = await workOnSilentProxies(170, '--concurrency', '150');
    await expect.poll(progress).toMatchObject({ reserved: 150, dialled: 150, ready: 20 });
  });
});

describe('stopping a worker', () => {
  async function busyWorker() {
    const system = await queueSystem(own);
    const silent = await own(rawServer(() => {}));
    const worker = await system.worker('curl', '--timeout', '600');
    await system.give(aliases(silent.address, 20));
    await expect.poll(() => silent.connections).toBeGreaterThanOrEqual(20);
    return { ...system, worker };
  }

  it('hands back at the first signal what it cannot finish', async () => {
    const { queue, worker } = await busyWorker();
    const { code, stderr } = await worker.stop('SIGTERM');
    expect([code, jsonLines(stderr).at(-1).msg]).toEqual([0, 'stopped']);
    expect(await jobsIn(queue)).toMatchObject(Array(20).fill({ tube: 'curl', state: 'ready' }));
  });

  it('exits at the second, and loses nothing', async () => {
    const { queue, worker } = await busyWorker();
    worker.child.kill('SIGINT');
    await expect.poll(() => worker.stderr).toContain('signal again to exit at once');
    const { code, stderr } = await worker.stop('SIGINT');
    expect([code, stderr]).toEqual([130, expect.not.stringContaining('"stopped"')]);
    await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ ready: 20 });
  });
});

it('shows an idle line and a line for each job on a terminal', async () => {
  const { queue, judge, give } = await queueSystem(own);
  const dead = await closedPort();
  const worker = await own(startOnTerminal(['worker', 'curl', ...judge.flags, '--queue', queue.address]));
  await expect.poll(() => worker.stdout).toContain('curl: idle · 0 jobs done');
  await give([`ann:s3cret@${dead}`]);
  await expect.poll(() => worker.stdout).toContain('curl: idle · 1 job done');
  expect(worker.stdout).toContain(`ann:***@${dead}  dead refused  → stop:stopped`);
  worker.child.stdin.write('\x03');
  expect((await worker.done).code).toBe(130);
});

describe('givethejob', () => {
  it('queues with --priority, --since, --till, --rate and --exclude', async () => {
    const { queue, give } = await queueSystem(own);
    const list = aliases(await closedPort(), 4);
    const times = ['--since', '1h', '--till', '2099-01-01T00:00:00Z', '--rate', '1/m'];
    const { stderr } = await give(list, '--priority', '5', ...times, '--exclude', file('not', list[0]));
    expect(stderr).toMatch(/Queued 3 proxies .*spread over 3 ?m[^]*1 excluded proxy/);

    const jobs = await jobsIn(queue, 'curl');
    expect(jobs.map(({ priority, delay }) => [priority, Math.round(delay / 60)])).toEqual([
      [5, 60],
      [5, 61],
      [5, 62],
    ]);
    expect(JSON.parse(jobs[0].body)).toMatchObject({ till: [4_070_908_800], payload: { user: 'user1' } });
  });

  it('ends a job that is past --till as unknown, and `retry` checks it after all', async () => {
    const { give, worker, arrived, cli } = await queueSystem(own);
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    await give([proxy.address], '--till', '2020-01-01', '--stages', 'curl');
    await worker('curl');
    const [expired] = await arrived('stopped', 1);
    expect([expired.payload.status, expired.payload.reason, proxy.connections]).toEqual(['unknown', 'expired', 0]);

    expect((await cli(['retry', 'stopped'])).stderr).toBe('Retrying 1 job from stopped\n');
    expect(await arrived('located', 1)).toMatchObject([{ id: expired.id, payload: { status: 'ok' } }]);
  });

  it('leaves out what was checked lately, and queues everything when Memcached is down', async () => {
    const { give, worker, arrived } = await queueSystem(own);
    const cache = await own(memcached());
    const list = aliases(await closedPort(), 5, '');
    const flags = ['--skip-recent', '1h', '--cache', cache.address];
    const giveAgain = async () => (await give(list, ...flags)).stderr.replace(/^no \w+ worker.*\n/gm, '');
    const curl = await worker('curl', '--cache', cache.address);
    await give(list.slice(0, 3));
    await arrived('stopped', 3);
    await curl.stop();
    expect(await giveAgain()).toMatch(/^Queued 2 proxies .*\nSkipped 3 checked recently\n$/);

    await cache.stop();
    expect(await giveAgain()).toMatch(/^no Memcached at .*\nQueued 5 proxies .*\n$/);
    expect(await give(list, '--skip-recent', '1h')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/--cache/),
    });
  });
});

describe('check --queue', () => {
  it("prints its own results, and leaves other groups' alone", async () => {
    const { queue, give, worker, arrived, cli } = await queueSystem(own);
    const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
    await worker('curl');
    await give([proxy.address], '--stages', 'curl', '--group', 'theirs');
    const theirs = await arrived('located', 1);

    const input = [...aliases(proxy.address, 30), await closedPort()].join('\n');
    const { code, stdout } = await cli(['check', '-', '--stages', 'curl', '--format', 'jsonl'], { input });
    expect([code, tally(jsonLines(stdout))]).toEqual([0, { ok: 30, 'dead/refused': 1 }]);
    expect(await envelopesIn(queue, 'located')).toEqual(theirs);
    expect(new Set((await jobsIn(queue)).map(({ tube }) => tube))).toEqual(new Set(['located', 'history']));
  });

  it('like givethejob, names only the stages that have no worker', async () => {
    const { cli, worker } = await queueSystem(own);
    await worker('curl');
    const { code, stderr } = await cli(['givethejob', '-'], { input: await closedPort() });
    expect([code, stderr.match(/no \w+ worker/g)]).toEqual([0, ['no timezone worker', 'no browser worker']]);
  });

  it('says which worker is missing, and takes its jobs back at Ctrl-C', async () => {
    const { queue } = await queueSystem(own);
    const input = aliases(await closedPort(), 30).join('\n');
    const run = await own(startCli(['check', '-', '--queue', queue.address], { input }));
    await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ ready: 30 });
    const { code, stderr } = await run.stop('SIGINT');
    expect([code, stderr]).toEqual([130, expect.stringContaining('start one with `proxybus worker curl`')]);
    expect(await jobsIn(queue)).toEqual([]);
  });
});

it('pauses and resumes a tube', async () => {
  const { queue, give, worker, arrived, cli } = await queueSystem(own);
  await worker('curl');
  await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ workers: 1 });
  expect((await cli(['pause', 'curl'])).code).toBe(0);
  await give([await closedPort()]);
  expect((await cli(['status'])).stdout).toMatch(/curl +1 +0 +0 +0 +1 +paused/);
  await cli(['resume', 'curl']);
  expect(await arrived('stopped', 1)).toHaveLength(1);
  expect(await cli(['pause', 'crul'])).toMatchObject({ code: 1, stderr: expect.stringContaining('no tube crul') });
});

it.each([
  ...[['givethejob', '-'], ['check', '-'], ['worker', 'curl'], ['worker', 'history'], ['status'], ['retry']],
  ...[
    ['backup', 'file'],
    ['restore', 'file'],
    ['clear', '--all'],
    ['pause', 'curl'],
    ['resume', 'curl'],
  ],
])('with no beanstalkd, %s says how to start one', async (...args) => {
  const address = await closedPort();
  expect(await runCli([...args, '--queue', address], { input: address })).toMatchObject({
    code: 1,
    stderr: `proxybus: no beanstalkd at ${address}: start one with \`proxybus up\`, or pass --queue\n`,
  });
});
