// Workers that die. Closing a worker's connection looks to beanstalkd just as its death does.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { BeanstalkTubes, createEnvelope, pass, Worker } from '../../src/index.js';
import { envelopesIn, jobsIn, putRaw, takeAll, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const { own } = useScope();

async function queueOf(payloads) {
  const server = await own(beanstalkd());
  const tubes = await own(BeanstalkTubes.connect(server));
  await Promise.all(payloads.map((payload) => tubes.put('work', createEnvelope(payload, { steps: ['do:work'] }))));
  return server;
}

async function mortalWorker(server, concurrency, stage) {
  const tubes = await BeanstalkTubes.connect(server);
  const worker = new Worker({ tubes, tube: 'work', stage, concurrency });
  let ended;
  const close = () => (ended ??= (tubes.close(), worker.stop({ graceMs: 0 })));
  return own({ worker, close });
}

async function killFromOutside(server, concurrency, times) {
  for (let kill = 0; kill < times; kill++) {
    const { worker, close } = await mortalWorker(server, concurrency, (_, { signal }) => sleep(600_000, 0, { signal }));
    await once(worker, 'start');
    // The first two workers take all that they can hold. Later ones hold back some suspects.
    if (kill < 2) await expect.poll(() => worker.busy).toBe(concurrency);
    await close();
    await expect.poll(() => tubeOf(server, 'work'), { interval: 5 }).toMatchObject({ reserved: 0 });
  }
}

it.each([5, 12, 30])('finishes 200 slow jobs in a few rounds after %i kills from outside', async (kills) => {
  const server = await queueOf(Array(200).fill({}));
  await killFromOutside(server, 200, kills);

  // A round ends when the worker has started all that it will.
  const running = [];
  await mortalWorker(server, 200, () => new Promise((resolve) => running.push(resolve)));
  let rounds = 0;
  for (let finished = 0; finished < 200; rounds++) {
    let seen = 0;
    const isSettled = () => seen === (seen = running.length) && seen > 0;
    await expect.poll(isSettled, { interval: 300 }).toBe(true);
    finished += running.length;
    for (const finish of running.splice(0)) finish(pass());
  }
  expect(rounds).toBeLessThanOrEqual(6);
  await expect.poll(() => envelopesIn(server, 'located')).toHaveLength(200);
  expect(await jobsIn(server, 'work')).toEqual([]);
});

it('buries nothing when a worker that takes one job at a time is killed again and again', async () => {
  const server = await queueOf(Array(30).fill({}));
  await killFromOutside(server, 1, 20);
  await mortalWorker(server, 1, () => pass());
  await expect.poll(() => envelopesIn(server, 'located')).toHaveLength(30);
});

it('leaves a job that is close to its burial in the tube while other suspects run', async () => {
  const server = await queueOf([{ name: 'often lost' }]);
  const lose = async (amount, times) => {
    for (let time = 0; time < times; time++) {
      const tubes = await BeanstalkTubes.connect(server);
      await takeAll(tubes.consume('work'), amount).finally(() => tubes.close());
    }
  };
  await lose(1, 5);
  for (const name of ['first', 'second'])
    await putRaw(server, 'work', createEnvelope({ name }, { steps: ['do:work'] }));
  await lose(3, 2);

  const finish = {};
  await mortalWorker(server, 10, ({ name }) => new Promise((resolve) => (finish[name] = () => resolve(pass()))));
  for (const [index, name] of ['first', 'second', 'often lost'].entries()) {
    await expect.poll(() => finish[name]).toBeDefined();
    finish[name]();
    await expect.poll(() => tubeOf(server, 'located')).toMatchObject({ ready: index + 1 });
  }
  expect(await QueueAdmin.use(server, (admin) => admin.serverStats())).toMatchObject({ 'cmd-release': '1' });
});

it('finds each of several jobs that kill their worker, among jobs that were lost before', async () => {
  const server = await queueOf(Array.from({ length: 100 }, (_, index) => ({ poison: index % 40 === 0 })));
  await killFromOutside(server, 100, 4);

  const isDone = async () => (await tubeOf(server, 'work')).buried >= 3;
  for (let deaths = 0; deaths < 40 && !(await isDone()); deaths++) {
    let dead = false;
    const { close } = await mortalWorker(server, 100, async ({ poison }) => {
      await sleep(poison ? 5 : 30);
      if (poison) dead = Boolean(close());
      return pass();
    });
    await expect.poll(async () => dead || (await isDone()), { interval: 5 }).toBe(true);
    if (dead) await close();
  }
  await expect.poll(async () => new Set((await envelopesIn(server, 'located')).map(({ id }) => id)).size).toBe(97);
  // A worker that dies while it buries a job leaves a second report of it.
  const reported = new Map((await envelopesIn(server, 'errors')).map(({ id, payload }) => [id, payload]));
  expect([...reported.values()]).toEqual(Array(3).fill({ poison: true }));
});
