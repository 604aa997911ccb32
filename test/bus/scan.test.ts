// A server that has used many ids. The cost of a scan is counted in commands, which does not depend on the machine.
import { beforeAll, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { BeanstalkTubes, createEnvelope, later, pass, Worker } from '../../src/index.js';
import { jobCommandsDuring, jobsIn, putRaw, takeAll, tubeOf, useUpIds } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';

const shared = useScope('all');
const { own } = useScope();
const GAPS = 6;
const FEW_COMMANDS = 8000;
const numbered = (name) => Array.from({ length: GAPS }, (_, index) => `${name} ${index}`);
const bodies = (jobs) => jobs.map(({ body }) => body.toString());
let server, admin;

beforeAll(async () => {
  server = await shared.own(beanstalkd());
  admin = await shared.own(QueueAdmin.connect(server));
  await putRaw(server, 'delayed', 'old', { delay: 3600 });
  for (let index = 0; index < GAPS; index++) {
    for (const tube of ['ready', 'paused', 'default'])
      await putRaw(server, tube, `${tube} ${index}`, { priority: 9 - index });
    await admin.putBuried({ tube: 'buried', body: Buffer.from(`buried ${index}`), priority: 3, delay: 0, ttr: 5 });
    await useUpIds(server, 12_000);
  }
  await admin.pause('paused');
});

it('finds jobs that lie far apart without asking for every id, and leaves them as they were', async () => {
  let jobs;
  expect(await jobCommandsDuring(server, async () => (jobs = await jobsIn(server)))).toBeLessThan(FEW_COMMANDS);
  for (const name of ['ready', 'paused', 'default', 'buried'])
    expect(bodies(jobs.filter(({ tube }) => tube === name))).toEqual(numbered(name));
  expect(jobs.map(({ tube, state }) => `${tube} ${state}`)).toEqual([
    'delayed delayed',
    ...Array(GAPS).fill(['ready ready', 'paused ready', 'default ready', 'buried buried']).flat(),
  ]);

  expect(await tubeOf(server, 'buried')).toMatchObject({ buried: GAPS, ready: 0, reserved: 0 });
  const taken = await takeAll((await own(BeanstalkTubes.connect(server))).consume('ready'), GAPS);
  expect(taken).toMatchObject(
    numbered('ready')
      .map((body, index) => ({ body, priority: 9 - index, lostDeliveries: 0 }))
      .reverse(),
  );
  await Promise.all(taken.map((job) => job.release()));
});

it('asks for every id if that is the only way, as for old jobs that a worker holds', async () => {
  const held = await takeAll((await own(BeanstalkTubes.connect(server))).consume('default'), GAPS);
  expect(bodies(await jobsIn(server, 'default'))).toEqual(numbered('default'));
  await Promise.all(held.map((job) => job.release()));
});

it('reads across the gaps between runs of jobs, and reserves none of them', async () => {
  const tubes = await own(BeanstalkTubes.connect(server));
  for (let run = 0; run < 4; run++) {
    await Promise.all(Array.from({ length: 500 }, () => tubes.put('runs', 'a job')));
    await useUpIds(server, 2000);
  }
  const reserves = async () => (await admin.serverStats())['cmd-reserve-with-timeout'];
  const before = await reserves();
  expect(await jobsIn(server, 'runs')).toHaveLength(2000);
  expect(await reserves()).toBe(before);
});

it('does not hunt for the jobs that workers finish during the scan', async () => {
  const tubes = await own(BeanstalkTubes.connect(server));
  const steps = ['run:busy', 'run:gone'];
  await Promise.all(Array.from({ length: 2000 }, () => tubes.put('busy', createEnvelope({}, { steps }))));
  const before = Number((await admin.serverStats())['cmd-stats-job']);
  let scanning = true;
  const worker = new Worker({ tubes, tube: 'busy', stage: () => (scanning ? pass() : later()) });
  await own({ close: () => worker.stop({ graceMs: 0 }) });
  await expect.poll(async () => (await admin.tube('gone')).ready, { interval: 1 }).toBeGreaterThan(0);
  await jobsIn(server, 'busy');
  scanning = false;
  expect(Number((await admin.serverStats())['cmd-stats-job']) - before).toBeLessThan(3 * FEW_COMMANDS);
});
