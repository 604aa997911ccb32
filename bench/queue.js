// The same list through beanstalkd and one worker, and the bus with a stage that does nothing.
import { BeanstalkTubes, createEnvelope, MemoryTubes, pass, Worker } from '../dist/index.js';
import { PACE, startFarm } from './support/farm.js';
import { inRounds, measure, median, printRuns, printTable, PROXYBUS, scoped } from './support/measure.js';
import { beanstalkd } from './support/test-parts.js';
import { throughQueue } from './support/through-queue.js';

const LINES = 10_000;
const ENVELOPES = 20_000;
const STAGES = ['one', 'two', 'three'];

export async function run() {
  await scoped(async (own, folder) => {
    const farm = await own(startFarm(folder));
    const list = farm.list(LINES);
    const flags = ['--judge', farm.judge, ...PACE];
    const runs = await inRounds(5, {
      'in one process': () => measure([...PROXYBUS, 'check', list, '--stages', 'curl', ...flags]),
      'beanstalkd and one worker': () => throughQueue(list, flags),
    });
    printRuns('10,000 lines', runs);
  });

  const hops = await inRounds(3, {
    'in memory': () => hopsPerSecond(new MemoryTubes({ capacity: Infinity })),
    'beanstalkd with a binlog': () => scoped(async (own) => hopsPerSecond(new BeanstalkTubes(await own(beanstalkd())))),
  });
  printTable([['the bus', 'hops/s'], ...Object.entries(hops).map(([name, rates]) => [name, median(rates)])]);
}

/** A hop is one envelope taken, read, advanced, stored and deleted. All three workers share this process. */
async function hopsPerSecond(tubes) {
  const steps = [...STAGES, 'end'].map((tube) => `run:${tube}`);
  const body = (index) => JSON.stringify(createEnvelope({ host: '127.0.0.1', port: index }, { steps }));
  await Promise.all(Array.from({ length: ENVELOPES }, (_, index) => tubes.put(STAGES[0], body(index))));

  const startedAt = performance.now();
  const workers = STAGES.map((tube) => new Worker({ tubes, tube, stage: () => pass(), concurrency: 500 }));
  let arrived = 0;
  await new Promise((resolve) => workers.at(-1).on('end', () => ++arrived === ENVELOPES && resolve()));
  const seconds = (performance.now() - startedAt) / 1000;
  await Promise.all(workers.map((worker) => worker.stop()));
  tubes.close();
  return Math.round((ENVELOPES * STAGES.length) / seconds);
}
