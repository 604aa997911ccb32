// `up --recheck` through two million job ids, with one old job on the queue: whether memory, disk use and the time of
// `status` stay flat. Working proxies are rechecked all along, while a list of closed ports is queued again and again.
//
//   SOAK_IDS=200000 npm run bench -- soak      runs a shorter one
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { jobCount, QueueAdmin } from '../dist/bus/beanstalk/admin.js';
import { addressIn, startServers } from './support/farm.js';
import { launch, measure, memoryMb, printTable, PROXYBUS, scoped } from './support/measure.js';
import { freeOffset, PORTS } from './support/ports.js';
import { descendantsOf, freePort } from './support/test-parts.js';

const IDS = Number(process.env.SOAK_IDS ?? 2_000_000);
const ROWS = 10;
const LIVE = 50;
/** A shorter soak has a shorter list, so that it still takes several lists to reach each row. */
const CLOSED = Math.min(10_000, Math.ceil(IDS / ROWS / 10));
/** Months in minutes: what `up` keeps must be let go well within the run. */
const LIFETIMES = ['--recheck', '5s', '--expire-finished', '5s', '--retention', '1m'];

export const run = () =>
  scoped(async (own, folder) => {
    const live = Array.from({ length: LIVE }, (_, index) => ({ host: addressIn(127, 10, index + 1), delayMs: 10 }));
    const servers = await own(startServers(folder, { judgeHost: '127.0.0.1', live, silent: [] }));
    const closedPort = await freePort();
    const lists = { live: join(folder, 'live'), closed: join(folder, 'closed') };
    const closed = Array.from({ length: CLOSED }, (_, index) => `http://${addressIn(127, 30, index)}:${closedPort}`);
    writeFileSync(lists.live, live.map(({ host }) => `http://${host}:${servers.port}`).join('\n'));
    writeFileSync(lists.closed, closed.join('\n'));

    const [data, offset] = [join(folder, 'data'), await freeOffset()];
    const queue = { host: '127.0.0.1', port: PORTS.queue + offset };
    const flags = ['--stages', 'curl', '--judge', servers.judge, '--max-workers', '1', ...LIFETIMES];
    const up = await own(launch([...PROXYBUS, 'up', ...flags, '--data', data, '--port-offset', String(offset)]));
    const cli = (args, options) => measure([...PROXYBUS, ...args, '--queue', `${queue.host}:${queue.port}`], options);
    const admin = await own(whenReady(up, queue));
    const workers = pidsOf(up);

    await admin.put({ tube: 'old', body: Buffer.from('never taken'), priority: 0, delay: 0, ttr: 60 });
    await cli(['givethejob', lists.live, '--stages', 'curl']);
    const startedAt = performance.now();
    const backlog = async () => jobCount(await admin.tube('curl')) + jobCount(await admin.tube('history'));
    const rows = [];
    while (rows.length < ROWS) {
      await cli(['givethejob', lists.closed, '--stages', 'curl']);
      while ((await backlog()) > CLOSED / 2) await sleep(100);
      const ids = await admin.nextId();
      if (ids < ((rows.length + 1) * IDS) / ROWS) continue;
      const queued = (await admin.tubes()).reduce((sum, tube) => sum + jobCount(tube), 0);
      const { seconds } = await cli(['status']);
      const { lines: fresh } = await measure([...PROXYBUS, 'exporter', '--data', data, '--max-age', '1m']);
      rows.push([
        ...[ids, Math.round((performance.now() - startedAt) / 1000), queued, seconds.toFixed(2)],
        ...[up.child.pid, ...workers].map((pid) => Math.round(memoryMb(pid, 'VmRSS'))),
        ...[diskMb(data, /^binlog/), diskMb(data, /^history/), fresh],
      ]);
    }

    const memory = ['up', 'beanstalkd', 'curl worker', 'history worker'].map((name) => `${name} MB`);
    printTable([
      ['job ids', 'at s', 'jobs queued', 'status s', ...memory, 'binlog MB', 'history MB', 'fresh'],
      ...rows,
    ]);
    console.log(`fresh: how many of the ${LIVE} working proxies had passed a check in the minute before`);
    console.log(`${pidsOf(up).filter((pid) => !workers.includes(pid)).length} processes were restarted`);
  });

/** A connection to the queue, once the workers take jobs from it. */
async function whenReady(up, queue) {
  const works = async (admin) => (await admin.tube('curl')).workers > 0 && (await admin.tube('history')).workers > 0;
  while (!(await QueueAdmin.use(queue, works).catch(() => false))) {
    if (up.child.exitCode !== null) throw new Error('`up` did not start');
    await sleep(100);
  }
  return QueueAdmin.connect(queue);
}

function pidsOf(up) {
  const children = descendantsOf(up.child.pid);
  const pidOf = (text) => children.find(({ command }) => command.includes(text))?.pid;
  return ['beanstalkd', 'worker curl', 'worker history'].map(pidOf);
}

function diskMb(folder, pattern) {
  const files = readdirSync(folder, { recursive: true }).filter((path) => pattern.test(path));
  const bytesOf = (path) => statSync(join(folder, path), { throwIfNoEntry: false })?.size ?? 0;
  return Math.round(files.reduce((sum, path) => sum + bytesOf(path), 0) / 2 ** 20);
}
