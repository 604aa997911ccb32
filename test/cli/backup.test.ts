import { createHash } from 'node:crypto';
import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { aliases } from '../support/checking.js';
import { cliCommand, jsonLines, ROOT, runCli, startOnTerminal } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { envelopesIn, jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, microsocks } from '../support/servers.js';
import { queueSystem } from '../support/system.js';

const { own, file, folder } = useScope();
const someList = async (amount) => aliases(`127.0.0.1:${await freePort()}`, amount);
const described = (jobs) =>
  jobs.map(({ tube, body, priority, ttr, state, delay }) => ({
    ...{ tube, body: body.toString('hex'), priority, ttr, state },
    minutes: Math.round(delay / 60),
  }));

it('keeps tube, body, priority, TTR, delay and buried state, in a file that only its owner reads', async () => {
  const { queue, cli } = await queueSystem(own);
  await putRaw(queue, 'raw', Buffer.of(0xff, 0, 0xfe, 13, 10), { priority: 0, ttr: 7 });
  await putRaw(queue, 'raw', 'later ✓', { priority: 2 ** 32 - 1, delay: 3600 });
  await putRaw(queue, 'other', '');
  const buried = { tube: 'other', body: Buffer.from('buried'), priority: 9, delay: 0, ttr: 5 };
  await QueueAdmin.use(queue, (admin) => admin.putBuried(buried));
  const before = await jobsIn(queue);

  const home = folder();
  const path = join(home, 'all.backup');
  expect(await cli(['backup', path])).toMatchObject({ code: 0, stderr: `Saved 4 jobs to ${path}\n` });
  expect([statSync(path).mode & 0o777, readdirSync(home)]).toEqual([0o600, ['all.backup']]);
  expect((await jobsIn(queue)).map(({ id, state }) => [id, state])).toEqual(before.map(({ id, state }) => [id, state]));

  await cli(['clear', '--all', '--yes']);
  expect(await jobsIn(queue)).toEqual([]);
  expect((await cli(['restore', path])).stderr).toBe('Restored 4 jobs\n');
  expect(described(await jobsIn(queue))).toEqual(described(before));
  expect(jsonLines((await cli(['backup', '-', 'raw'])).stdout).at(-1)).toEqual({ end: true, jobs: 2 });
});

it('gives the same 100,000 jobs after backup, clear, restore and backup, on a heap smaller than the file', async () => {
  const { queue, cli, give } = await queueSystem(own);
  await give(await someList(100_000), '--group', 'g'.repeat(200));
  const [first, second] = ['first', 'second'].map((name) => join(folder(), name));
  const command = cliCommand({ node: ['--max-old-space-size=56'] });
  for (const args of [
    ['backup', first],
    ['clear', '--all', '--yes'],
    ['restore', first],
    ['backup', second],
  ]) {
    expect(await cli(args, { command })).toMatchObject({ code: 0, stderr: expect.stringContaining('100,000 jobs') });
  }
  const jobsDigest = (path) => {
    const text = readFileSync(path);
    return createHash('sha256')
      .update(text.subarray(text.indexOf('\n')))
      .digest('hex');
  };
  expect(statSync(first).size).toBeGreaterThan(56 * 2 ** 20);
  expect(jobsDigest(second)).toBe(jobsDigest(first));
  expect((await tubeOf(queue, 'curl')).ready).toBe(100_000);
}, 300_000);

it('misses no envelope while workers run, and says what it cannot promise', async () => {
  const { give, worker, cli, queue } = await queueSystem(own);
  await give(await someList(5000));
  const ids = (await envelopesIn(queue, 'curl')).map(({ id }) => id);
  await worker('curl', '--concurrency', '4');
  const { stdout, stderr } = await cli(['backup', '-']);
  expect(stderr).toContain('Workers are running, so this is no snapshot');
  const saved = new Set(jsonLines(stdout).flatMap(({ body }) => (body ? [JSON.parse(body).id] : [])));
  expect(ids.filter((id) => !saved.has(id))).toEqual([]);
});

it('names the tubes to pause for an exact copy, and warns no more once they are paused', async () => {
  const { worker, cli, queue } = await queueSystem(own);
  await worker('timezone');
  await expect.poll(() => tubeOf(queue, 'timezone')).toMatchObject({ workers: 1 });
  expect((await cli(['backup', '-'])).stderr).toContain('run `proxybus pause timezone` first');
  await cli(['pause', 'timezone']);
  expect((await cli(['backup', '-'])).stderr).toBe('Saved 0 jobs\n');
});

it('replaces only an earlier backup, and not when a named tube does not exist', async () => {
  const { queue, cli } = await queueSystem(own);
  await putRaw(queue, 'located', 'a job');
  const list = file('list.proxy', '10.0.0.1:80\n');
  const [path, link] = ['q.backup', 'link'].map((name) => join(folder(), name));
  symlinkSync(list, link);
  for (const target of [list, link, folder()])
    expect(await cli(['backup', target])).toMatchObject({ code: 2, stderr: expect.stringContaining(target) });
  expect(readFileSync(list, 'utf8')).toBe('10.0.0.1:80\n');

  expect((await cli(['backup', path])).code).toBe(0);
  const good = readFileSync(path, 'utf8');
  for (const tubes of [['locatd'], ['errors'], ['located', 'stoped']])
    expect(await cli(['backup', path, ...tubes])).toMatchObject({ code: 1, stderr: expect.stringMatching(/no tube/) });
  expect(readFileSync(path, 'utf8')).toBe(good);

  await putRaw(queue, 'located', 'another');
  writeFileSync(list, good);
  expect((await cli(['backup', link, 'located', 'errors'])).stderr).toContain('Saved 2 jobs');
  expect([lstatSync(link).isSymbolicLink(), readFileSync(list, 'utf8')]).toEqual([
    true,
    expect.stringMatching(/another/),
  ]);
});

describe('restore', () => {
  it('opens whole a backup that release 0.1.0 wrote', async () => {
    const { cli, status, worker, arrived } = await queueSystem(own);
    const stored = join(ROOT, 'test/cli/fixtures/release-0.1.0.backup');
    const jobs = (text) =>
      jsonLines(text)
        .slice(1)
        .map((job) => JSON.stringify({ ...job, delay: job.delay > 0 }));
    expect((await runCli(['exporter', stored])).stdout).toBe('127.0.0.1:1080:ann:s3cret\n');
    expect((await cli(['restore', stored])).stderr).toBe('Restored 13 jobs\n');
    expect(jobs((await cli(['backup', '-'])).stdout).sort()).toEqual(jobs(readFileSync(stored, 'utf8')).sort());
    expect((await status()).groups).toMatchObject([
      { id: 'monday', total: 3, ok: 1, dead: 2 },
      { id: 'expired', unknown: 1 },
      { id: 'tuesday', waiting: 1 },
      { id: 'later', waiting: 1 },
    ]);
    await worker('timezone');
    expect((await arrived('located', 2))[1]).toMatchObject({ groupid: 'tuesday', payload: { status: 'ok' } });
  });

  it('gives the workers envelopes that release 0.1.0 left at each stage, and they run to the end', async () => {
    const { cli, worker, arrived } = await queueSystem(own);
    const { port } = await own(microsocks({ exit: '127.0.1.1', user: 'ann', pass: 's3cret' }));
    const stored = readFileSync(join(ROOT, 'test/cli/fixtures/release-0.1.0-waiting.backup'), 'utf8');
    const portInFixture = '40967';
    await cli(['restore', '-'], { input: stored.replaceAll(portInFixture, String(port)) });
    const stages = ['curl', 'timezone', 'browser'];
    await Promise.all(stages.map((stage) => worker(stage)));

    for (const envelope of await arrived('located', 3)) {
      expect(envelope).toMatchObject({
        route: stages.map((tube) => ({ tube, outcome: 'pass' })),
        payload: { status: 'ok', protocols: ['socks5'], browser: { exitIp: '127.0.1.1' } },
      });
    }
  });

  it('adds no second copy of an envelope, wherever it has got to', async () => {
    const { give, worker, arrived, cli, queue } = await queueSystem(own);
    await give(await someList(3));
    const { stdout: input } = await cli(['backup', '-']);
    await worker('curl');
    await arrived('stopped', 3);
    expect((await cli(['restore', '-'], { input })).stderr).toBe('Restored 0 jobs; 3 already queued\n');
    expect(await jobsIn(queue, 'stopped')).toHaveLength(3);
  });

  it('puts nothing from a file that is cut off, damaged, newer or something else', async () => {
    const { give, cli, queue } = await queueSystem(own);
    await give(await someList(1200));
    const { stdout: whole } = await cli(['backup', '-']);
    await cli(['clear', 'curl', '--yes']);
    const lines = whole.trimEnd().split('\n');
    for (const [text, cause] of [
      [lines.slice(0, -1).join('\n'), /is cut off: it ends after 1200 jobs/],
      [whole.slice(0, -100), /:1201: the backup is cut off or damaged here/],
      [lines.toSpliced(900, 1).join('\n'), /should hold 1200 jobs, but holds 1199/],
      [lines.with(1100, lines[1100].replace('"curl"', '"a b"')).join('\n'), /:1101: the job's "tube"/],
      [whole.replace('"version":1', '"version":2'), /version 2 needs a newer proxybus/],
      ['10.0.0.1:80\n', /is not a proxybus backup/],
      ['', /is empty/],
    ]) {
      expect(await cli(['restore', file('backup', text)])).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(cause),
      });
    }
    expect(await jobsIn(queue)).toEqual([]);
  });

  it('puts nothing if a job is too big for the server', async () => {
    const { cli, queue } = await queueSystem(own);
    await putRaw(queue, 'raw', 'small');
    await putRaw(queue, 'raw', 'x'.repeat(1000));
    const small = await own(beanstalkd(['-z', '1000']));
    const input = (await cli(['backup', '-'])).stdout;
    expect((await runCli(['restore', '-', '--queue', small.address], { input })).stderr).toContain('-z 1002 or more');
    expect(await jobsIn(small)).toEqual([]);
  });

  it('opens a stored backup of version 1, whose envelopes workers still finish', async () => {
    const { cli, worker, arrived } = await queueSystem(own);
    const stored = join(ROOT, 'test/cli/fixtures/version-1.backup');
    expect((await runCli(['exporter', stored])).stdout).toBe('127.0.0.1:3128:ann:s3cret\n');
    expect((await cli(['restore', stored])).stderr).toBe('Restored 3 jobs\n');
    await worker('timezone');
    expect((await arrived('located', 2)).map(({ payload }) => payload.timezone)).toEqual(
      Array(2).fill('Asia/Kathmandu'),
    );
  });
});

it('exports the working proxies of a backup, with every filter', async () => {
  const { give, worker, arrived, cli } = await queueSystem(own);
  const proxy = await own(httpProxy({ exit: '127.0.1.1' }));
  await worker('curl');
  await give([`ann:s3cret@${proxy.address}`, ...(await someList(2))], '--stages', 'curl');
  await arrived('history', 3);
  const path = file('backup', (await cli(['backup', '-'])).stdout);
  const exported = async (...flags) => (await runCli(['exporter', path, ...flags])).stdout;
  expect(await exported()).toBe(`${proxy.address}:ann:s3cret\n`);
  expect(await exported('--protocol', 'socks5')).toBe('');
  expect(await exported('--max-age', '1ms')).toBe('');
  expect(jsonLines(await exported('--format', 'jsonl', '--status', 'dead'))).toHaveLength(2);
});

it('clear asks first, and touches only the tubes named', async () => {
  const { queue, cli } = await queueSystem(own);
  await Promise.all(['one', 'two'].map((tube) => putRaw(queue, tube, 'x')));
  expect(await cli(['clear', 'one'])).toMatchObject({ code: 2, stderr: expect.stringContaining('pass --yes') });
  expect((await cli(['clear'])).code).toBe(2);

  for (const [answer, left] of [
    ['n', 2],
    ['y', 1],
  ]) {
    const run = await own(startOnTerminal(['clear', 'one', '--queue', queue.address]));
    await expect.poll(() => run.stdout).toContain('Delete 1 job in one? [y/N]');
    run.child.stdin.write(`${answer}\n`);
    await run.done;
    expect(await jobsIn(queue)).toHaveLength(left);
  }
  expect(await jobsIn(queue)).toMatchObject([{ tube: 'two' }]);
});

it.each(['givethejob', 'backup', 'restore', 'clear', 'exporter'])('utils/%s runs its command', async (name) => {
  const { stdout } = await runCli(['--help'], { command: [join(ROOT, 'utils', name)] });
  expect(stdout).toContain(`Usage: proxybus ${name}`);
});
