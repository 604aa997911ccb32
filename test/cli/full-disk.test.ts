import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { BeanstalkTubes } from '../../src/index.js';
import { aliases } from '../support/checking.js';
import { cliCommand, jsonLines, runCli, startCli } from '../support/cli.js';
import { smallDisk } from '../support/disk.js';
import { testJudge } from '../support/judge.js';
import { envelopesIn, jobsIn, putRaw, takeAll, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort } from '../support/servers.js';

const { own, folder } = useScope();
const FULL = 'the disk that holds its binlog is full';

async function queueOnSmallDisk() {
  const disk = await own(smallDisk(8));
  const queue = await own(beanstalkd(['-b', disk.path, '-s', '65536']));
  const cli = (args, options = {}) => runCli([...args, '--queue', queue.address], options);
  /** beanstalkd has room left in the file that it has open. That is used up too. */
  async function fill() {
    disk.fill();
    await QueueAdmin.use(queue, async (admin) => {
      while ((await admin.probeId()) !== null);
    });
  }
  return { disk, queue, cli, fill };
}

it('ends every job once the disk has room, and meanwhile status, backup and clear work', async () => {
  const { disk, queue, cli, fill } = await queueOnSmallDisk();
  const judge = await own(testJudge());
  const input = aliases(`127.0.0.1:${await freePort()}`, 600).join('\n');
  await putRaw(queue, 'other', 'to be cleared');
  await cli(['givethejob', '-', '--stages', 'curl', '--group', 'all'], { input });
  await fill();

  const worker = await own(startCli(['worker', 'curl', ...judge.flags, '--queue', queue.address]));
  await expect.poll(() => worker.stderr).toContain(FULL);
  await expect.poll(async () => (await cli(['status'])).stdout).toMatch(new RegExp(`curl is waiting: .*${FULL}`));
  expect(JSON.parse((await cli(['status', '--json'])).stdout)).toMatchObject({
    groups: [{ id: 'all', total: 600, waiting: 600 }],
    warnings: [expect.stringContaining(FULL)],
  });
  expect(jsonLines((await cli(['backup', '-'])).stdout).at(-1)).toEqual({ end: true, jobs: 601 });
  expect(await cli(['clear', 'other', '--yes'])).toMatchObject({ code: 0, stderr: 'Deleted 1 job\n' });

  disk.free();
  await expect.poll(() => tubeOf(queue, 'curl')).toMatchObject({ ready: 0, delayed: 0, reserved: 0 });
  expect(new Set((await envelopesIn(queue, 'stopped')).map(({ id }) => id)).size).toBe(600);
  expect(JSON.parse((await cli(['status', '--json'])).stdout).warnings).toEqual([]);
});

it('strands no job that is handed back with a delay or buried, and leaves few refused ones in memory', async () => {
  const { disk, queue, fill } = await queueOnSmallDisk();
  const tubes = await own(BeanstalkTubes.connect(queue, { patienceMs: 300 }));
  for (const body of ['short', 'long', 'buried']) await tubes.put('work', body);
  await fill();

  const consumer = tubes.consume('work');
  const [short, long, buried] = await takeAll(consumer, 3);
  await Promise.all([short.release(500), long.release(60_000), buried.bury()]);
  const again = await takeAll(consumer, 3);

  await expect(tubes.put('work', 'refused')).rejects.toThrow(FULL);
  const puts = async () => Number((await QueueAdmin.use(queue, (admin) => admin.serverStats()))['cmd-put']);
  const before = await puts();
  await Promise.allSettled(Array.from({ length: 500 }, () => tubes.put('work', 'refused')));
  expect((await puts()) - before).toBeLessThan(50);

  disk.free();
  await Promise.all(again.map((job) => (job.body === 'buried' ? job.bury() : job.release(60_000))));
  const states = (await jobsIn(queue)).map(({ body, state }) => `${body} ${state}`);
  expect(states.sort()).toEqual(['buried buried', 'long delayed', 'short delayed']);
});

it('keeps the earlier backup when the new one does not fit, and fails on a short write to stdout', async () => {
  const [queue, disk] = [await own(beanstalkd()), await own(smallDisk(1))];
  const cli = (args, options = {}) => runCli([...args, '--queue', queue.address], options);
  const path = join(disk.path, 'q.backup');
  await putRaw(queue, 'work', 'x'.repeat(50_000));
  await cli(['backup', path]);
  const earlier = readFileSync(path, 'utf8');
  disk.fill();
  expect(await cli(['backup', path])).toMatchObject({
    code: 1,
    stderr: `proxybus: cannot write ${path}: ${disk.cause}\n`,
  });
  expect([readFileSync(path, 'utf8'), readdirSync(disk.path).join()]).toEqual([
    earlier,
    expect.not.stringMatching(/partial/),
  ]);

  const command = cliCommand({ prelude: `ulimit -f 8 && exec >${join(folder(), 'out')}` });
  expect(await cli(['backup', '-'], { command })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('incomplete'),
  });
});
