import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { retryTube } from '../../src/bus/beanstalk/operations.js';
import { BeanstalkTubes, createEnvelope, later, pass, PermanentError, stop, Worker } from '../../src/index.js';
import { ROOT } from '../support/cli.js';
import { envelopesIn, jobsIn, KINDS_OF_TUBES, takeAll, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const { own } = useScope();
const now = () => Date.now() / 1000;
const envelope = (payload = {}, more = {}) =>
  JSON.stringify({ ...createEnvelope(payload, { steps: ['do:work', 'done:located'] }), ...more });

async function work(tubes, stage, options = {}) {
  const worker = new Worker({ tubes, tube: 'work', stage, retryDelayMs: 10, name: 'w', ...options });
  await own({ close: () => worker.stop({ graceMs: 0 }) });
  return worker;
}

async function arrivals(tubes, tube, amount = 1) {
  return (await takeAll(tubes.consume(tube), amount)).map(({ body }) => JSON.parse(body));
}

describe.each(KINDS_OF_TUBES)('a worker on tubes %s', (_name, open) => {
  it('keeps every digit of 64-bit numbers, in the history copy too', async () => {
    const tubes = await open(own);
    const own64 = '"order":-9007199254740993,"more":[18446744073709551615,"9007199254740993",0.12345678901234566]';
    const start = '{"_type":"ESBtaskQueue","id":9007199254740993,"groupid":9007199254740995,"task":"do:work"';
    await tubes.put('work', `${start},${own64},"payload":{${own64}}}`);
    await work(tubes, () => pass(), { history: true });

    for (const tube of ['located', 'history']) {
      const [{ body }] = await takeAll(tubes.consume(tube), 1);
      expect(body).toContain(`${own64},"payload":{${own64}}`);
      expect(JSON.parse(body)).toMatchObject({ id: '9007199254740993', groupid: '9007199254740995' });
    }
  });

  it("takes an envelope of the original's format through its steps, shifting each list", async () => {
    const tubes = await open(own);
    const till = [now() + 100, now() + 200];
    const original = {
      _type: 'Esb\\Clicker\\ESBtaskQueue',
      groupid: 7,
      points: 1,
      task: 'first:work',
      replyto: ['second:next', 'done:located'],
      onstop: ['a:stop1', 'b:stop2'],
      onerror: ['c:errors'],
      since: [now() - 1, now() - 1],
      till,
      colour: { kept: true },
      payload: { mine: 1 },
    };
    const events = [];
    const worker = await work(tubes, () => pass({ first: true }), { history: true });
    worker.on('start', (seen) => events.push(['start', Object.isFrozen(seen) && Object.isFrozen(seen.payload)]));
    worker.on('end', ({ step }) => events.push(['end', step.outcome]));
    await work(tubes, ({ mine }) => pass({ second: mine + 1 }), { tube: 'next', history: true });
    await tubes.put('work', JSON.stringify(original), { priority: 5 });

    const [job] = await takeAll(tubes.consume('located'), 1);
    const step = { worker: 'w', start: expect.closeTo(now(), -2), duration: expect.any(Number), outcome: 'pass' };
    expect(job.priority).toBe(5);
    expect(JSON.parse(job.body)).toEqual({
      ...original,
      id: expect.any(String),
      points: 3,
      task: 'done:located',
      replyto: [],
      onstop: ['b:stop2'],
      since: [],
      till: [till[1]],
      route: [
        { ...step, task: 'first:work', tube: 'work' },
        { ...step, task: 'second:next', tube: 'next' },
      ],
      payload: { mine: 1, first: true, second: 2 },
    });
    expect(await arrivals(tubes, 'history')).toEqual([JSON.parse(job.body)]);
    await expect
      .poll(() => events)
      .toEqual([
        ['start', true],
        ['end', 'pass'],
      ]);
  });

  it('sends a stop to onstop, and an envelope with nowhere to go to located', async () => {
    const tubes = await open(own);
    await work(tubes, ({ good }) => (good ? pass() : stop({ why: 'bad' })));
    await tubes.put('work', envelope({}, { onstop: ['halt:mine'] }));
    await tubes.put('work', envelope({ good: true }, { replyto: [] }));
    expect(await arrivals(tubes, 'mine')).toMatchObject([{ task: 'halt:mine', points: 1, payload: { why: 'bad' } }]);
    expect(await arrivals(tubes, 'located')).toMatchObject([{ payload: { good: true } }]);
  });

  it('keeps to since, for this step and the next, and to till', async () => {
    const tubes = await open(own);
    const ran = [];
    await work(tubes, ({ name }) => (ran.push([name, now()]), pass()), { describeEnd: (why) => ({ why }) });
    const since = [now() + 0.5, now() + 2];
    await tubes.put('work', envelope({ name: 'later' }, { since }));
    await tubes.put('work', envelope({ name: 'expired' }, { till: [now() - 1] }));

    expect(await arrivals(tubes, 'stopped')).toMatchObject([
      { payload: { why: 'expired' }, route: [{ outcome: 'expired' }] },
    ]);
    await arrivals(tubes, 'located');
    expect(ran.map(([name, at]) => [name, at >= since[0]])).toEqual([['later', true]]);
    expect(now()).toBeGreaterThan(since[1] - 0.01);
  });

  it('retries a throw with growing delays, then sends it to onerror with the cause', async () => {
    const tubes = await open(own);
    await work(tubes, () => Promise.reject(new Error('disk on fire')), { retries: 2, retryDelayMs: 200 });
    await tubes.put('work', envelope());
    const [{ route }] = await arrivals(tubes, 'errors');
    expect(route).toMatchObject(['retry', 'retry', 'error'].map((outcome) => ({ outcome, detail: 'disk on fire' })));
    expect(route[2].start - route[1].start).toBeGreaterThan(0.29);
  });

  it('uses up no retry on later(), and makes none for a permanent error or a bad payload', async () => {
    const tubes = await open(own);
    let calls = 0;
    const stage = ({ broken }) =>
      broken ? Promise.reject(new PermanentError('never')) : ++calls < 3 ? later() : pass();
    const parse = (payload) => (payload.bad ? JSON.parse('{') : payload);
    await work(tubes, stage, { parse });
    for (const payload of [{ broken: true }, { bad: true }, {}]) await tubes.put('work', envelope(payload));
    expect(await arrivals(tubes, 'errors', 2)).toMatchObject([
      { route: [{ detail: 'never' }] },
      { route: [{ detail: expect.stringContaining('bad payload') }] },
    ]);
    expect(await arrivals(tubes, 'located')).toMatchObject([{ route: [{ outcome: 'pass' }] }]);
  });

  it('runs as many jobs at once as it is allowed, not counting those that step aside', async () => {
    const tubes = await open(own);
    const load = { now: 0, most: 0 };
    const gate = new AbortController();
    const stage = async ({ waits }, { stepAside }) => {
      if (waits) await stepAside(once(gate.signal, 'abort'));
      load.most = Math.max(load.most, ++load.now);
      await sleep(100);
      load.now--;
      return pass();
    };
    for (let index = 0; index < 20; index++) await tubes.put('work', envelope({ waits: index < 8 }));
    await work(tubes, stage, { concurrency: 3 });
    const located = tubes.consume('located');
    await takeAll(located, 12);
    gate.abort();
    await takeAll(located, 8);
    expect(load.most).toBe(3);
  });

  it('on stop, finishes quick jobs and hands the rest back unharmed', async () => {
    const tubes = await open(own);
    const stage = ({ kind }, { signal }) =>
      kind === 'quick'
        ? sleep(200, pass())
        : kind === 'deaf'
          ? new Promise(() => {})
          : sleep(60_000, pass(), { signal });
    for (const kind of ['quick', 'slow', 'deaf']) await tubes.put('work', envelope({ kind }));
    const worker = await work(tubes, stage, { concurrency: 3 });
    await expect.poll(() => worker.busy).toBe(3);
    await worker.stop({ graceMs: 1500 });
    expect(await arrivals(tubes, 'located')).toMatchObject([{ payload: { kind: 'quick' } }]);
    const back = await takeAll(tubes.consume('work'), 2);
    expect(back.map((job) => [JSON.parse(job.body).route, job.lostDeliveries])).toEqual([
      [[], 0],
      [[], 0],
    ]);
  });
});

describe('a worker on beanstalkd', () => {
  it.each([
    ['not JSON', '\u0001 what', 'not a JSON object'],
    ['no envelope', '{"host":"x"}', '"_type"'],
    ['a bad address', envelope({}, { replyto: ['no tube here'] }), '"replyto.0"'],
    ['of a later format', envelope({}, { _version: 2 }), 'newer'],
    [
      'too big to move on',
      envelope({ filler: 'x'.repeat(65_533 - envelope({ filler: '' }).length) }),
      "over the queue's limit",
    ],
  ])('buries a body that is %s, whole, and reports why', async (_name, body, reason) => {
    const server = await own(beanstalkd());
    const tubes = await own(BeanstalkTubes.connect(server));
    await tubes.put('work', body);
    await tubes.put('work', envelope());
    await work(tubes, () => pass());
    await arrivals(tubes, 'located');
    const [buried] = await jobsIn(server, 'work').then((jobs) => jobs.filter(({ state }) => state === 'buried'));
    expect(buried.body.toString()).toBe(body);
    const note = { setAside: { tube: 'work', jobId: buried.id }, route: [{ detail: expect.stringContaining(reason) }] };
    expect(await envelopesIn(server, 'errors')).toMatchObject([note]);
  });

  it('sets aside a job that kills its worker, and none of those beside it', async () => {
    const server = await own(beanstalkd());
    const tubes = await own(BeanstalkTubes.connect(server));
    const poison = envelope({ poison: true });
    for (let index = 0; index < 61; index++) await tubes.put('work', index === 5 ? poison : envelope());
    const program = `
      import { BeanstalkTubes, Worker, pass } from 'proxybus';
      const tubes = await BeanstalkTubes.connect({ host: '127.0.0.1', port: ${server.port} });
      const wait = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
      const stage = async ({ poison }) => (poison ? wait(50).then(() => process.kill(process.pid, 'SIGKILL')) : wait(150).then(() => pass()));
      new Worker({ tubes, tube: 'work', stage, concurrency: 100 });`;
    let child;
    let deaths = -1;
    const revive = () => {
      if (++deaths < 30)
        child = spawn(process.execPath, ['--input-type=module', '-e', program], { cwd: ROOT, stdio: 'inherit' }).once(
          'exit',
          revive,
        );
    };
    revive();
    await own({ close: () => child.off('exit', revive).kill('SIGKILL') });

    await expect.poll(() => tubeOf(server, 'work')).toMatchObject({ ready: 0, delayed: 0, reserved: 0, buried: 1 });
    child.off('exit', revive).kill('SIGKILL');
    expect(new Set((await envelopesIn(server, 'located')).map(({ id }) => id)).size).toBe(60);
    expect((await jobsIn(server, 'work'))[0].body.toString()).toBe(poison);
    expect(await envelopesIn(server, 'errors')).toMatchObject([
      { payload: { poison: true }, route: [{ detail: expect.stringContaining('died') }] },
    ]);

    expect(await QueueAdmin.use(server, (admin) => retryTube(admin, 'errors'))).toEqual({ retried: 1, left: 0 });
    expect(await jobsIn(server, 'work')).toMatchObject([{ state: 'ready' }]);
  });

  it('forwards to a peer that it was told of, and to no other server', async () => {
    const [home, peer, stranger] = [await own(beanstalkd()), await own(beanstalkd()), await own(beanstalkd())];
    const tubes = await own(BeanstalkTubes.connect(home));
    await work(tubes, () => pass(), { peers: [await own(new BeanstalkTubes(peer))] });
    for (const at of [`localhost:${home.port}`, peer.address, stranger.address]) {
      await tubes.put(
        'work',
        envelope({}, { replyto: [`done:located@${at}`], onerror: [`error:errors@${stranger.address}`] }),
      );
    }
    expect(await arrivals(tubes, 'errors')).toMatchObject([{ route: [{ detail: expect.stringContaining('--peer') }] }]);
    expect(
      await Promise.all([home, peer, stranger].map(async (server) => (await jobsIn(server, 'located')).length)),
    ).toEqual([1, 1, 0]);
  });

  it('keeps a job whose successor cannot be stored', async () => {
    const [home, peer] = [await own(beanstalkd()), await own(beanstalkd())];
    await peer.stop();
    const tubes = await own(BeanstalkTubes.connect(home));
    const worker = await work(tubes, () => pass(), {
      peers: [await own(new BeanstalkTubes(peer, { patienceMs: 100 }))],
    });
    await tubes.put('work', envelope({}, { replyto: [`done:located@${peer.address}`] }));
    await once(worker, 'trouble');
    await peer.start();
    await expect.poll(() => envelopesIn(peer, 'located')).toHaveLength(1);
  });
});
