import { expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { BeanstalkTubes, createEnvelope } from '../../src/index.js';
import { runCli, startCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { beanstalkdWithoutBinlog, jobCommandsDuring, takeAll } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { queueSystem } from '../support/system.js';
import { freeOffset } from '../support/up.js';

const { own } = useScope();

it('shows the judges as the workers see them, and why each stage waits', async () => {
  const { queue, give, cli, status } = await queueSystem(own);
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/`;
  await give([`127.0.0.1:${await freePort()}`], '--stages', 'curl');
  expect(await status()).toMatchObject({ judges: [], waits: [{ tube: 'curl', reason: 'no-worker' }] });

  const worker = await own(startCli(['worker', 'curl', '--queue', queue.address, '--judge', url]));
  await expect.poll(status).toMatchObject({
    workers: { curl: 1 },
    judges: [{ url, up: false, cause: expect.stringContaining('closed') }],
    waits: [{ tube: 'curl', reason: 'judges' }],
  });
  expect((await cli(['status'])).stdout).toMatch(
    new RegExp(`${url} +down +.*closed[^]*curl is waiting: every judge is down`),
  );
  const { stderr } = await give([`127.0.0.1:${await freePort()}`], '--stages', 'curl');
  expect(stderr).toMatch(/^curl is waiting: every judge is down.*\nQueued 1 proxy/);

  await own(testJudge({ port }));
  await expect.poll(status).toMatchObject({
    judges: [{ url, up: true, cause: null }],
    waits: [{ tube: 'history', reason: 'no-worker', message: expect.stringContaining('`proxybus worker history`') }],
  });
  await cli(['pause', 'curl']);
  expect((await status()).waits[0]).toMatchObject({ tube: 'curl', reason: 'paused' });
  await worker.stop('SIGKILL');
  await expect.poll(status).toMatchObject({ judges: [] });
});

it("takes a big queue's groups from the history worker, and they follow each change", async () => {
  const { queue, cli, worker, status } = await queueSystem(own);
  const tubes = await own(BeanstalkTubes.connect(queue));
  const finish = (group, amount) => {
    const envelope = (port) => createEnvelope({ host: 'a', port, status: 'dead' }, { steps: ['stop:stopped'], group });
    return Promise.all(Array.from({ length: amount }, (_, index) => tubes.put('stopped', envelope(index + 1))));
  };
  const totals = async () => {
    const { groups, counting } = await status();
    return counting ? null : Object.fromEntries(groups.map(({ id, dead }) => [id, dead]));
  };
  await finish('big', 6000);
  expect(await totals()).toEqual({ big: 6000 });
  // With no history worker, the groups take long to count, so they come last.
  expect(await cli(['status'])).toMatchObject({
    stdout: expect.stringMatching(/^TUBE.*\nstopped +6000 .*\n\nGROUP.*\nbig +6000 .*\n$/),
    stderr: expect.stringMatching(/^Counting the groups of 6,000 jobs.*worker history/),
  });

  await worker('history');
  await expect.poll(() => QueueAdmin.use(queue, (admin) => admin.notices('groups'))).toHaveLength(1);
  expect(await jobCommandsDuring(queue, totals)).toBeLessThan(6000);
  expect((await cli(['status'])).stderr).toBe('');

  await finish('small', 10);
  await Promise.all((await takeAll(tubes.consume('stopped'), 300)).map((job) => job.delete()));
  await QueueAdmin.use(queue, (admin) => admin.delete(3000));
  // Figures that lag say so, and the first that do not are right.
  let first;
  await expect.poll(async () => (first = await totals())).not.toBeNull();
  expect(first).toEqual({ big: 5699, small: 10 });
});

it('warns of a queue that has no binlog', async () => {
  const { address } = await own(beanstalkdWithoutBinlog());
  const cli = (...args) => runCli([...args, '--queue', address], { input: '127.0.0.1:1' });
  expect((await cli('status')).stdout).toContain('Warning: this beanstalkd has no binlog');
  expect((await cli('givethejob', '-')).stderr).toContain('has no binlog');
  expect((await cli('doctor', '--port-offset', String(await freeOffset()))).stdout).toMatch(
    /warn +binlog +.*systemctl disable --now/,
  );
  const worker = await own(startCli(['worker', 'history', '--queue', address]));
  await expect.poll(() => worker.stderr).toContain('has no binlog');
});

it('names the cause of an error whose job is no envelope or names no proxy, and counts it in no group', async () => {
  const { queue, cli, status } = await queueSystem(own);
  const tubes = await own(BeanstalkTubes.connect(queue));
  await tubes.put('timezone', 'junk');
  await tubes.put('timezone', createEnvelope({ pass: 's3cret-word' }, { steps: ['locate:timezone'], group: 'monday' }));
  await own(startCli(['worker', 'timezone', '--queue', queue.address]));

  const causes = async () => (await status()).errors.map(({ cause }) => cause).sort();
  await expect.poll(causes).toEqual([expect.stringContaining('bad payload'), expect.stringContaining('buried')]);
  expect((await status()).groups).toEqual([]);
  expect((await cli(['status'])).stdout).not.toContain('s3cret');
});
