// What the CLI reads, and what it says when it cannot go on.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { filterFields } from '../../src/settings/schema.js';
import { jsonLines, ROOT, runCli } from '../support/cli.js';
import { rawServer, webServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';

const { own, file, folder } = useScope();
const SAMPLES = join(ROOT, 'test/lists/fixtures');
const dryRun = (args, options) => runCli(['check', ...args, '--dry-run', '--format', 'jsonl'], options);

describe('--dry-run', () => {
  it.each(Object.entries(JSON.parse(readFileSync(join(SAMPLES, 'expected.json'), 'utf8'))))(
    'reads the sample %s',
    async (name, expected) => {
      const { code, stdout } = await dryRun([join(SAMPLES, name)]);
      expect({ code, proxies: jsonLines(stdout) }).toEqual({ code: 0, proxies: expected });
    },
  );

  it('contacts neither proxy nor judge', async () => {
    const server = await own(rawServer(() => {}));
    const { stdout } = await dryRun(['-', '--judge', `http://${server.address}/`], { input: server.address });
    expect(jsonLines(stdout)).toHaveLength(1);
    expect(server.connections).toBe(0);
  });

  it('reads gzip, stdin and a URL together, with --exclude and --scheme', async () => {
    const web = await own(webServer((_request, response) => response.end('10.0.0.3:80\n10.9.1.1:80\n10.0.0.1:80')));
    const sources = [file('a.gz', gzipSync('10.0.0.1:80')), '-', `http://${web.address}/list`];
    const flags = ['--exclude', file('not', '10.9.0.0/16'), '--scheme', 'socks5'];
    const { stdout, stderr } = await dryRun([...sources, ...flags], { input: 'http://10.0.0.2:80' });
    expect(jsonLines(stdout).map(({ scheme, host }) => `${scheme} ${host}`)).toEqual([
      'socks5 10.0.0.1',
      'http 10.0.0.2',
      'socks5 10.0.0.3',
    ]);
    expect(stderr).toContain('Left out: 1 duplicate, 1 excluded proxy');
  });

  it('shows the first bad lines without their passwords, and counts the rest', async () => {
    const bad = Array.from({ length: 25 }, (_, index) => `ann:s3cret@10.0.0.${index}:80800`);
    const list = file('list.proxy', [...bad, '10.0.0.1:80'].join('\n'));
    const { code, stdout, stderr } = await dryRun(['list.proxy'], { cwd: dirname(list) });
    expect([code, jsonLines(stdout).length]).toEqual([0, 1]);
    expect(stderr).toContain('list.proxy:1: port 80800 is out of range (1-65535); line skipped');
    expect(stderr.match(/line skipped/g)).toHaveLength(10);
    expect(stderr).toContain('25 unreadable lines (15 more than shown)');
    expect(stderr).not.toContain('s3cret');
  });
});

describe('wrong usage is exit code 2, with the cause', () => {
  it.each([
    [['check', 'nowhere.proxy'], /nowhere\.proxy.*no such file/],
    [['check', '-'], /no prox|empty/],
    [['check'], /missing required argument/],
    [['chekc', 'x'], /unknown command 'chekc'[^]*Did you mean check/],
    [['check', '-', '--timout', '3'], /unknown option '--timout'[^]*Did you mean --timeout/],
    [['check', '-', '--timeout', 'soon'], /--timeout must be a number of seconds/],
    [['check', '-', '--concurrency', '0'], /--concurrency must be a whole number from 1/],
    [['check', '-', '--format', 'xml'], /--format must be one of table, url/],
    [['check', '-', '--stages', 'browser'], /--stages must include curl/],
    [['check', '-', '--judge', 'ftp://x'], /--judge must be an http:\/\/ or https:\/\/ URL/],
    [['check', '-', '--save', '--retention', '30'], /--retention must be a duration with a unit/],
    [['exporter', '--max-age', '24'], /--max-age must be a duration with a unit/],
    [['givethejob', '-', '--till', '30'], /--till must be an ISO date/],
    [['check', '-', '--stages', 'curl', '--min-score', '50'], /--min-score needs browser in --stages/],
    [['exporter', '--data', join(ROOT, 'package.json')], /--data must be a folder/],
    [['worker', 'clicker'], /"clicker" is not a worker/],
    [['judge', '--cert', 'x'], /--cert and --key go together/],
  ])('%j', async (args, message) => {
    expect(await runCli(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
  });

  it.each(['--dry-run', '--judge=http://127.0.0.1:1/'])('for `npm start` that keeps %s for itself', async (flag) => {
    const { code, stderr } = await runCli(['start', 'check', 'nowhere.proxy', flag], { command: ['npm'], cwd: ROOT });
    expect([code, stderr]).toEqual([2, expect.stringContaining(`npm kept ${flag.split('=')[0]} for itself`)]);
  });

  it('for a folder, a list with no proxy, and a --ca that is no certificate', async () => {
    const failure = async (...args) => {
      const { code, stderr } = await runCli(['check', ...args]);
      return `${code} ${stderr}`;
    };
    expect(await failure(folder())).toMatch(/^2 .*(folder|directory)/);
    expect(await failure(file('list', '# nothing yet\n'))).toMatch(/^2 .*no prox/);
    expect(await failure(file('list', `127.0.0.1:${await freePort()}`), '--ca', file('ca', 'x'))).toMatch(
      /^2 .*--ca .*not a readable certificate/,
    );
  });
});

describe('what cannot run is exit code 1, before any checking', () => {
  it('with an unreachable judge', async () => {
    const proxy = await own(rawServer(() => {}));
    const judge = `http://127.0.0.1:${await freePort()}/`;
    const run = await runCli(['check', '-', '--judge', judge, '--stages', 'curl', '-f', 'jsonl'], {
      input: proxy.address,
    });
    expect(run.code).toBe(1);
    expect(run.stderr).toContain(`no judge works, so proxies cannot be checked:\n  ${judge}: the port is closed`);
    expect(jsonLines(run.stdout)).toMatchObject([{ status: 'unknown', reason: 'judge' }]);
    expect(proxy.connections).toBe(0);
  });

  it('without Chrome', async () => {
    const [judge, proxy] = [await own(testJudge()), await own(rawServer(() => {}))];
    const run = await runCli(['check', '-', ...judge.flags, '--chrome', '/nowhere/chrome'], { input: proxy.address });
    expect(run).toMatchObject({
      code: 1,
      stdout: '',
      stderr: expect.stringMatching(/Chrome[^]*--stages curl,timezone/),
    });
    expect([proxy.connections, judge.requests.length]).toEqual([0, 0]);
  });
});

describe('settings', () => {
  const queueNamed = async (args, env, config) => {
    const cwd = dirname(file('proxybus.config.json', JSON.stringify(config)));
    return (await runCli(['status', ...args], { env, cwd })).stderr;
  };

  it('come from flags, then variables, then the file', async () => {
    const [flag, variable, stored] = [await freePort(), await freePort(), await freePort()].map(
      (n) => `127.0.0.1:${n}`,
    );
    const env = { PROXYBUS_QUEUE: variable };
    expect(await queueNamed(['--queue', flag], env, { queue: stored })).toContain(flag);
    expect(await queueNamed([], env, { queue: stored })).toContain(variable);
    expect(await queueNamed([], {}, { queue: stored })).toContain(stored);
  });

  it('are named, when they are wrong, as they were given', async () => {
    expect(await queueNamed([], { PROXYBUS_QUEUE: 'a b' }, {})).toContain('PROXYBUS_QUEUE must be HOST:PORT');
    expect(await queueNamed([], {}, { queue: 7 })).toContain('"queue" in proxybus.config.json must be HOST:PORT');
    expect(await queueNamed([], {}, { qeue: 'x' })).toContain('"qeue" in proxybus.config.json is not a known setting');
    expect(await queueNamed([], {}, { retention: 30 })).toContain('must be a duration with a unit');
    expect(await queueNamed([], {}, [])).toContain('proxybus.config.json must hold one JSON object');
  });
});

it('takes UK for the country code GB', () => {
  expect(filterFields.country.parse('uk,de')).toEqual(['GB', 'DE']);
});
