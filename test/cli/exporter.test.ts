// The outputs of the built CLI, fed from a backup so that every value is known.
import { mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { createEnvelope } from '../../src/bus/envelope.js';
import { openHistory } from '../../src/history/index.js';
import { cliCommand, jsonLines, runCli } from '../support/cli.js';
import { backupOf, failed, working } from '../support/results.js';
import { useScope } from '../support/scope.js';

const { file, folder } = useScope('all');
const HOSTING = { asn: 64500, name: 'Example Hosting', hosting: true };
const GROUPS = {
  a: [
    working(30, { tunnel: true, network: HOSTING, bytesPerSecond: 9000, record: { bytes: 1 } }),
    working(10, { tunnel: false, exitIp: '198.51.100.30', samples: { tried: 4, succeeded: 3, exits: 1 } }),
    failed(50, 'tampered', { protocols: ['http'], exitIp: '198.51.100.20', latencyMs: 1 }),
  ],
  b: [
    working(20, { tunnel: true, protocols: ['http', 'socks5'], user: 'ann', pass: 's3cret', bytesPerSecond: 5000 }),
    failed(40, 'auth'),
  ],
};
const FILES = ['all.txt', 'http.txt', 'https.txt', 'report.html', 'results.jsonl', 'socks4.txt', 'socks5.txt'];
const contentsOf = (path) =>
  Object.fromEntries(readdirSync(path).map((name) => [name, readFileSync(join(path, name), 'utf8')]));

const sources = {};
beforeAll(() => {
  sources.backup = [file('queue.backup', backupOf(GROUPS))];
  sources.history = ['--data', folder()];
  const history = openHistory(sources.history[1]);
  for (const [group, results] of Object.entries(GROUPS))
    history.record(results.map((result) => createEnvelope(result, { steps: ['done:located'], group })));
  history.close();
});

describe.each(['backup', 'history'])('from a %s', (source) => {
  const exporter = (...flags) => runCli(['exporter', ...sources[source], ...flags]);

  it.each([
    ['--sort latency --require tunnel', '20 30'],
    ['--sort -speed', '30 20 10'],
    ['--sort latency --unique-exits', '10 20'],
    ['--sort -latency --limit 1 --require not-hosting', '20'],
    ['--asn AS64500', '30'],
    ['--min-success 75', '10'],
    ['--group b', '20'],
    ['--group b --group a --sort latency', '10 20 30'],
    ['--reason auth', '40'],
  ])('%s gives %s', async (flags, ports) => {
    const { stdout } = await exporter('--template', '{port}', ...flags.split(' '));
    expect(stdout).toBe(`${ports.replaceAll(' ', '\n')}\n`);
  });

  it('writes every file of --out, and compares the groups', async () => {
    const out = join(folder(), 'new', 'out');
    expect(await exporter('--out', out, '--sort', 'latency')).toMatchObject({ code: 0, stdout: '' });
    const files = contentsOf(out);
    expect(Object.keys(files)).toEqual(FILES);
    expect(files).toMatchObject({
      'all.txt': 'http://192.0.2.1:10\nhttp://ann:s3cret@192.0.2.1:20\nhttp://192.0.2.1:30\n',
      'http.txt': '192.0.2.1:10\n192.0.2.1:20:ann:s3cret\n192.0.2.1:30\n',
      'socks5.txt': '192.0.2.1:20:ann:s3cret\n',
      'socks4.txt': '',
      'report.html': expect.stringContaining('<th>a</th><th>b</th>'),
    });
    expect(jsonLines(files['results.jsonl']).map(({ port }) => port)).toEqual([50, 10, 20, 30, 40]);
    expect(files['results.jsonl']).not.toContain('record');
    expect(statSync(join(out, 'all.txt')).mode & 0o777).toBe(0o600);
  });

  it('leaves earlier files alone when the group is mistyped', async () => {
    const out = folder();
    await exporter('--out', out);
    const before = contentsOf(out);
    expect(await exporter('--out', out, '--group', 'c')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('group c'),
    });
    expect(contentsOf(out)).toEqual(before);
  });
});

describe('--out', () => {
  const exportTo = (out, flags = [], options = {}) =>
    runCli(['exporter', ...sources.backup, '--out', out, ...flags], options);

  it('replaces its own files, also once the report was taken away', async () => {
    const out = folder();
    await exportTo(out);
    rmSync(join(out, 'report.html'));
    expect((await exportTo(out, ['--group', 'a'])).code).toBe(0);
    expect(contentsOf(out)).toMatchObject({ 'socks5.txt': '', 'report.html': expect.stringContaining('--group a') });
  });

  it.each(['http.txt', 'report.html', 'results.jsonl'])("does not replace a user's own %s", async (name) => {
    const out = folder();
    writeFileSync(join(out, name), 'mine');
    expect(await exportTo(out)).toMatchObject({ code: 2, stderr: expect.stringContaining(`would replace ${name}`) });
    expect(contentsOf(out)).toEqual({ [name]: 'mine' });
  });

  it('does not replace the list that is being checked, or a folder', async () => {
    const out = folder();
    const list = join(out, 'all.txt');
    await exportTo(out);
    writeFileSync(list, '127.0.0.1:1\n');
    const run = await runCli(['check', list, '--out', `${out}/.`]);
    expect(run).toMatchObject({ code: 2, stderr: expect.stringContaining('all.txt, which this command reads') });

    rmSync(list);
    mkdirSync(list);
    expect((await exportTo(out)).stderr).toContain('all.txt in it is not a plain file');
  });

  it('fails, and keeps every earlier file, when the disk takes only a part', async () => {
    const out = folder();
    await exportTo(out, ['--group', 'a']);
    const before = contentsOf(out);
    const run = await exportTo(out, [], { command: cliCommand({ prelude: 'ulimit -f 1' }) });
    expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(/cannot write .*results\.jsonl/) });
    expect(contentsOf(out)).toEqual(before);
  });
});

it.each(['jsonl', 'html'])('fails when stdout takes only a part of the %s', async (format) => {
  const command = cliCommand({ prelude: `ulimit -f 1 && exec > ${join(folder(), 'half')}` });
  const run = await runCli(['exporter', ...sources.backup, '-f', format], { command });
  expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('the output is incomplete') });
});

it('names `worker history` when the history is missing or empty', async () => {
  const data = folder();
  expect((await runCli(['exporter', '--data', data])).stderr).toContain('worker history');
  openHistory(data).close();
  expect((await runCli(['exporter', '--data', data])).stderr).toContain('worker history');
});

describe('from the history', () => {
  const exporter = (...flags) => runCli(['exporter', ...sources.history, ...flags]);

  it('does not name `worker history` when a filter or a group is the cause', async () => {
    expect((await exporter('--country', 'NP')).stderr).toBe(
      'No proxy matches: the history has 5 proxies, with 3 working\n',
    );
    expect((await exporter('--group', 'a', '--group', 'c')).stderr).toMatch(/group c; it has [ab], [ab]\n/);
  });

  it("says when a group's proxy has a later result from another group", async () => {
    const data = folder();
    const history = openHistory(data);
    const earlier = working(1, { checkedAt: new Date(Date.now() - 60_000).toISOString() });
    for (const [group, result] of Object.entries({ a: earlier, b: working(1) }))
      history.record([createEnvelope(result, { steps: ['done:located'], group })]);
    history.close();
    const said = async (group) => (await runCli(['exporter', '--data', data, '--group', group])).stderr;
    expect([await said('a'), await said('b')]).toEqual([
      expect.stringContaining('1 proxy was last checked for another group'),
      '',
    ]);
  });

  it('drops no repeated flag in silence', async () => {
    expect((await exporter('--limit', '1', '--limit', '2')).stderr).toContain('--limit was given more than once');
  });
});
