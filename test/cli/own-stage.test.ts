// A stage that runs in the user's own worker, as in examples/own-worker.js.
import { beforeAll, expect, it } from 'vitest';
import { BeanstalkTubes, pass, PermanentError, stop, Worker } from '../../src/index.js';
import { aliases } from '../support/checking.js';
import { jsonLines, runCli } from '../support/cli.js';
import { envelopesIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, tinyproxy } from '../support/servers.js';
import { queueSystem } from '../support/system.js';
import { until } from '../support/until.js';

const { own, folder } = useScope('all');
let system, data, backup, lines;

const exporter = (...args) => runCli(['exporter', '--data', data, ...args]);
const results = async (...args) =>
  jsonLines((await exporter('--format', 'jsonl', ...args)).stdout).sort((a, b) => a.user.localeCompare(b.user));

beforeAll(async () => {
  system = await queueSystem(own);
  data = folder();
  lines = aliases((await own(tinyproxy({ exit: '127.0.1.1', config: KEEPS_LOGINS }))).address, 4);
  await Promise.all([system.worker('curl'), system.worker('history', '--data', data)]);
  // All pass once without it, so that its stop must also beat an earlier `ok`.
  await system.give(lines, '--stages', 'curl', '--group', 'before');
  await until(async () => expect(await results()).toHaveLength(4));

  const stage = ({ user }) => {
    if (user === 'user0') return pass({ grade: 'quick', notes: { by: 'us' } });
    if (user === 'user1') return stop({ grade: 'slow' });
    throw new PermanentError('the grader is down');
  };
  const worker = new Worker({ tubes: await own(BeanstalkTubes.connect(system.queue)), tube: 'Grade', stage });
  await own({ close: () => worker.stop() });
  await system.give(lines, '--stages', 'curl,grade:Grade', '--group', 'graded');
  await until(async () => expect(await results('--group', 'graded')).toHaveLength(4));
  backup = `${folder()}/backup`;
  await system.cli(['backup', backup]);
});

it('brings its fields to the history, to JSON and to templates', async () => {
  expect((await results())[0]).toMatchObject({ status: 'ok', grade: 'quick', notes: { by: 'us' } });
  const template = ['--template', '{user} {grade} {notes.by}'];
  expect((await exporter(...template)).stdout).toContain('user0 quick us\n');
  expect((await exporter(backup, ...template)).stdout).toContain('user0 quick us\n');
  expect(await exporter('--template', '{grdae}')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('unknown field'),
  });
});

it('never counts or exports a job that it stopped as working', async () => {
  const stopped = { status: 'unknown', reason: 'stopped', detail: 'the stage Grade stopped it', grade: 'slow' };
  expect((await results())[1]).toMatchObject(stopped);
  expect((await results(backup))[1]).toMatchObject(stopped);
  expect((await system.status()).groups.at(-1)).toMatchObject({ id: 'graded', ok: 1, unknown: 3 });
});

it('has its commonest errors named by status', async () => {
  expect((await system.cli(['status'])).stdout).toMatch(/^ERRORS +CAUSE\n +2 +Grade: the grader is down$/m);
});

it('keeps its place among our stages', async () => {
  await system.give(lines.slice(0, 1), '--stages', 'browser,last:b,curl', '--since', '1h');
  await system.give(lines.slice(0, 1), '--stages', 'curl,early:a,timezone', '--since', '1h');
  expect((await envelopesIn(system.queue, 'curl')).map(({ replyto }) => replyto)).toEqual([
    ['browse:browser', 'last:b', 'done:located'],
    ['early:a', 'locate:timezone', 'done:located'],
  ]);
});

it.each(['curl,timezon', 'curl,grade', 'curl,grade:located', 'curl,mine:curl.berlin', 'grade:grade', 'curl,a:b c:'])(
  'refuses --stages %s',
  async (stages) => {
    expect(await system.give(lines, '--stages', stages)).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--stages must'),
    });
  },
);

it('is refused by a check with no queue', async () => {
  const run = await runCli(['check', lines[0], '--stages', 'curl,grade:grade', ...system.judge.flags]);
  expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining('needs a queue') });
});
