// How long `status` and `backup` take on a queue that has used many job ids, and on one that holds many finished jobs.
//
//   STATUS_IDS=50000 npm run bench -- status      runs a smaller one
import { once } from 'node:events';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { QueueAdmin } from '../dist/bus/beanstalk/admin.js';
import { grouped } from '../dist/common/text.js';
import { BeanstalkTubes, createEnvelope } from '../dist/index.js';
import { blankResult } from '../dist/result/result.js';
import { launch, measure, median, printTable, PROXYBUS, scoped } from './support/measure.js';
import { accepts, beanstalkd, freePort } from './support/test-parts.js';

const IDS = Number(process.env.STATUS_IDS ?? 1_000_000);
const OLD_JOBS = [
  [1, `one job, then ${grouped(IDS)} ids`],
  [100, `100 jobs spread over ${grouped(IDS)} ids`],
];
const BATCH = 1000;
/** A fifth of the ids, and at least enough for the history worker to keep a count. */
const FINISHED = BATCH * Math.max(5, Math.round(IDS / 5 / BATCH));

export async function run() {
  const rows = [];
  const time = async (name, queue, args) => {
    const runs = [];
    for (let round = 0; round < 3; round++) runs.push(await measure([...PROXYBUS, ...args, '--queue', queue.address]));
    const middle = (figure) => median(runs.map((one) => one[figure]));
    rows.push([name, args[0], middle('firstSeconds')?.toFixed(2) ?? '', middle('seconds').toFixed(2)]);
  };

  await scoped(async (own) => time('an empty queue', await own(beanstalkd()), ['status']));

  for (const [jobs, name] of OLD_JOBS) {
    await scoped(async (own, folder) => {
      const queue = await own(beanstalkd());
      const tubes = await own(BeanstalkTubes.connect(queue));
      for (let index = 0; index < jobs; index++) {
        await tubes.put('stopped', finished(index));
        await useUpIds(queue, Math.ceil(IDS / jobs));
      }
      for (const args of [['status'], ['backup', join(folder, 'backup')]]) await time(name, queue, args);
    });
  }

  await scoped(async (own, folder) => {
    const queue = await own(beanstalkd());
    const tubes = await own(BeanstalkTubes.connect(queue));
    for (let first = 0; first < FINISHED; first += BATCH)
      await Promise.all(Array.from({ length: BATCH }, (_, index) => tubes.put('stopped', finished(first + index))));
    rows.push([
      `${grouped(FINISHED)} finished jobs`,
      'beanstalkd sends them',
      '',
      (await timeSending(queue)).toFixed(2),
    ]);
    await time(`${grouped(FINISHED)} finished jobs, no history worker`, queue, ['status']);
    await own(launch([...PROXYBUS, 'worker', 'history', '--queue', queue.address, '--data', folder]));
    while ((await QueueAdmin.use(queue, (admin) => admin.notices('groups'))).length === 0) await sleep(200);
    const name = `${grouped(FINISHED)} finished jobs, with a history worker`;
    await time(name, queue, ['status']);
    rows.push([name, "the panel's groups", '', (await timeGroups(own, queue, folder)).toFixed(2)]);
  });
  printTable([['queue', 'command', 'first output s', 'done s'], ...rows]);
}

/** The floor of a count: each job's tube and body are asked for, and nobody reads the answers. */
async function timeSending(queue) {
  const commands = Array.from({ length: FINISHED }, (_, index) => `stats-job ${index + 1}\r\npeek ${index + 1}\r\n`);
  const start = performance.now();
  await sendAll(queue, commands);
  return (performance.now() - start) / 1000;
}

/** Seconds from a new panel's first request until its groups include every job. */
async function timeGroups(own, queue, folder) {
  const port = await freePort();
  await own(
    launch([...PROXYBUS, 'panel', '--listen', `127.0.0.1:${port}`, '--queue', queue.address, '--data', folder]),
  );
  while (!(await accepts(port))) await sleep(20);
  const start = performance.now();
  for (let counted = 0; counted < FINISHED;) {
    const { groups } = await (await fetch(`http://127.0.0.1:${port}/api/groups`)).json();
    counted = groups.reduce((sum, { total }) => sum + total, 0);
  }
  return (performance.now() - start) / 1000;
}

function finished(index) {
  const result = blankResult({ scheme: 'http', host: `host${index}.example`, port: 80, user: null, pass: null });
  const options = { steps: ['stop:stopped'], group: `list ${index % 20}` };
  return createEnvelope({ ...result, status: 'dead', reason: 'refused' }, options);
}

async function useUpIds(queue, amount) {
  const first = (await QueueAdmin.use(queue, (admin) => admin.nextId())) + 1;
  const commands = Array.from({ length: amount }, (_, index) => `put 0 0 1 0\r\n\r\ndelete ${first + index}\r\n`);
  await sendAll(queue, commands);
}

async function sendAll(queue, commands) {
  const socket = net.connect(queue.port, queue.host).resume();
  socket.write(`${commands.join('')}quit\r\n`);
  await once(socket, 'close');
}
