import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { aliases } from '../support/checking.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, beanstalkd, freePort, tinyproxy } from '../support/servers.js';
import { DAY, FILTERS, finished, mixedPool, portsOf, rowsIn } from './records.js';

const { own, folder, file } = useScope('all');

describe('check --save', () => {
  let judge, proxy;
  beforeAll(async () => {
    judge = await own(testJudge());
    proxy = await own(tinyproxy({ exit: '127.0.2.1', config: KEEPS_LOGINS }));
  });
  const checking = (list, data, ...flags) => [
    ...['check', list, '--stages', 'curl', '--timeout', '100', '--judge', judge.url],
    ...['--format', 'jsonl', '--data', data, ...flags],
  ];

  it('stores every result, also those that the filters keep off the screen, and applies the retention', async () => {
    const [data, closed] = [folder(), await freePort()];
    const history = await own(openHistory(data));
    history.record([finished(1, 'dead', { ago: 31 * DAY })]);
    const list = file('list', `${proxy.address}\n127.0.0.1:${closed}\n`);
    const { code, stdout } = await runCli(checking(list, data, '--save', '--status', 'ok'));

    expect(code).toBe(0);
    expect([...history.results({ status: ['ok'] })]).toEqual(
      jsonLines(stdout).map((result) => ({ ...result, availability: 1, observed: 1, failedRequests: 0 })),
    );
    expect(portsOf(history.results({ status: ['dead'] }))).toEqual([closed]);
    expect((await runCli(['exporter', '--data', data])).stdout).toBe(`${proxy.address}\n`);
  });

  it.each(['SIGINT', 'SIGKILL'])('is carried on by --resume after %s, with whole output', async (signal) => {
    let stalls = true;
    const slow = await own(httpProxy({ exit: '127.0.2.2', onGet: () => (stalls ? undefined : 'forward') }));
    const lines = [...aliases(proxy.address, 5), ...aliases(`127.0.0.1:${slow.port}`, 3)];
    const [data, list] = [folder(), file('list', lines.join('\n'))];
    const first = await own(startCli(checking(list, data, '--save')));
    await expect.poll(() => first.stdout.split('\n').length - 1).toBe(5);
    const before = jsonLines((await first.stop(signal)).stdout);

    stalls = false;
    const { code, stdout, stderr } = await runCli(checking(list, data, '--resume'));
    expect([code, stderr]).toEqual([0, expect.stringContaining('Carrying on')]);
    expect(jsonLines(stdout)).toEqual(expect.arrayContaining(before));
    expect(
      jsonLines(stdout)
        .map(({ proxy: url, status }) => `${url} ${status}`)
        .sort(),
    ).toEqual(lines.map((line) => `${line} ok`).sort());
    expect(rowsIn(await own(openHistory(data)), 'checks')).toBe(lines.length);
  });

  it('is carried on after --limit has ended it early', async () => {
    const [data, list] = [folder(), file('list', aliases(proxy.address, 4).join('\n'))];
    const [first] = jsonLines((await runCli(checking(list, data, '--save', '--limit', '1'))).stdout);
    const all = jsonLines((await runCli(checking(list, data, '--resume'))).stdout);
    expect(all).toHaveLength(4);
    expect(all).toContainEqual(first);
  });

  it('checks everything again when --resume finds the last run finished', async () => {
    const [data, list] = [folder(), file('list', proxy.address)];
    await runCli(checking(list, data, '--save'));
    const { stderr } = await runCli(checking(list, data, '--resume'));

    expect(stderr).toContain('No interrupted run');
    expect((await own(openHistory(data))).entry(1)).toMatchObject({ verdicts: 2, passes: 2 });
  });

  it('with --queue counts each check once and can be resumed, though a history worker shares the file', async () => {
    const [data, queue] = [folder(), await own(beanstalkd())];
    const history = await own(openHistory(data));
    await own(startCli(['worker', 'curl', '--queue', queue.address, '--judge', judge.url]));
    await own(startCli(['worker', 'history', '--queue', queue.address, '--data', data]));
    let stalls = true;
    const slow = await own(httpProxy({ exit: '127.0.2.2', onGet: () => (stalls ? undefined : 'forward') }));
    const list = file('list', [...aliases(proxy.address, 20), `http://127.0.0.1:${slow.port}`].join('\n'));
    const flags = ['--queue', queue.address, '--group', 'monday'];
    const first = await own(startCli(checking(list, data, '--save', ...flags)));
    await expect.poll(() => first.stdout.split('\n').length - 1).toBe(20);
    const before = jsonLines((await first.stop('SIGKILL')).stdout);

    stalls = false;
    const { stdout } = await runCli(checking(list, data, '--resume', ...flags));
    expect(jsonLines(stdout)).toEqual(expect.arrayContaining(before));
    expect(jsonLines(stdout)).toHaveLength(21);
    expect(history.checks(1, 10)).toMatchObject([{ status: 'ok', group: 'monday' }]);
  });
});

describe('exporter on the history', () => {
  let data;
  beforeAll(async () => (await own(openHistory((data = folder())))).record(mixedPool()));
  const exported = async (...flags) => (await runCli(['exporter', '--data', data, ...flags])).stdout;

  it('prints working proxies as host:port, with the login where there is one', async () => {
    expect(await exported()).toBe('203.0.113.7:1\n203.0.113.7:2:ann:s3cret\n203.0.113.7:3\n');
  });

  it.each([...FILTERS, ['limit', '2', [1, 2]]])('takes --%s %s', async (flag, value, ports) => {
    expect(portsOf(jsonLines(await exported('--format', 'jsonl', `--${flag}`, value)))).toEqual(ports);
  });

  it('says so when nothing matches', async () => {
    const { code, stdout, stderr } = await runCli(['exporter', '--data', data, '--country', 'AQ']);
    expect([code, stdout, stderr]).toEqual([0, '', expect.stringContaining('No proxy matches')]);
  });

  it('takes several filters at once', async () => {
    expect(await exported('--format', 'url', '--protocol', 'http', '--max-age', '1h')).toBe('http://203.0.113.7:1\n');
  });
});
