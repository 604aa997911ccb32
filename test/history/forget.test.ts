import { describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { Claims } from '../../src/watch/claims.js';
import { runCli } from '../support/cli.js';
import { webServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { DAY, finished, MINUTE, portsOf, rowsIn } from './records.js';

const { own, folder, file } = useScope();

describe('a forgotten proxy', () => {
  it('leaves no row behind', async () => {
    const history = await own(openHistory(folder()));
    history.record([finished(1, 'ok', { record: { observations: [] } })]);
    new Claims(history.db).take([1], ['curl']);
    expect(history.forget([1, 1, 9])).toBe(1);
    const tables = ['proxies', 'results', 'records', 'checks', 'members', 'claims'];
    expect(tables.filter((table) => rowsIn(history, table) > 0)).toEqual([]);
  });

  it('is not brought back by a recheck or a result that was under way, but is by a new list', async () => {
    const history = await own(openHistory(folder()));
    history.record([finished(1, 'ok', { ago: DAY })]);
    history.forget([1]);
    const late = [finished(1, 'ok', { group: 'recheck' }), finished(1, 'ok', { ago: MINUTE })];
    history.record(late);
    expect([portsOf(history.results()), history.has(late[0])]).toEqual([[], true]);

    history.record([finished(1), finished(1, 'ok', { group: 'recheck' })]);
    expect([history.entry(2).verdicts, history.has(late[0])]).toEqual([2, false]);
  });
});

describe('proxybus forget', () => {
  it('takes proxies and lists, as they were listed or as we print them, and names what it did not find', async () => {
    const data = folder();
    const history = await own(openHistory(data));
    history.record([
      ...[finished(1), finished(2, 'ok', { scheme: 'http' }), finished(3, 'dead')],
      ...[finished(4, 'ok', { user: 'ann', pass: 's3cret' }), finished(4, 'ok', { user: 'bob', pass: 's3cret' })],
      ...[finished(5), finished(6)],
    ]);
    const list = file(
      'list',
      '203.0.113.7:2\nsocks5://203.0.113.7:3\n203.0.113.7:4:ann:s3cret\nsocks5://203.0.113.7:5\n',
    );
    const given = ['http://203.0.113.7:1', list, 'eve:s3cret@203.0.113.7:4'];
    const { code, stderr } = await runCli(['forget', ...given, '--data', data]);

    expect([code, portsOf(history.results())]).toEqual([0, [4, 5, 6]]);
    expect(stderr).toMatch(
      /eve:\*\*\*@203.0.113.7:4 is not in the history\nDeleted 4 proxies from the history; 2 were not/,
    );
  });

  it.each([
    ['nothing', '', [1, 2]],
    ['an empty array', '[]', [1, 2]],
    ['one word', 'Unauthorized', [1, 2]],
    ['a sign-in page', '<html><body><h1>Sign in</h1><form action="/in"></form></body></html>', [1, 2]],
    ['a page with a host name', '<!doctype html><table><tr><td>vendor.example</td></tr></table>', [1, 2]],
    ['a proxy', '203.0.113.7:2', [2]],
    ['a host name', 'gate.example', []],
  ])('with an exclude list that gives %s', async (_name, body, left) => {
    const data = folder();
    const history = await own(openHistory(data));
    history.record([finished(1), finished(2)]);
    const vendor = await own(webServer((_request, response) => response.end(body)));
    const flags = ['--exclude', `http://${vendor.address}/list`, '--data', data];
    const { code, stderr } = await runCli(['forget', '-', ...flags], { input: '203.0.113.7:1\n203.0.113.7:2\n' });

    expect(portsOf(history.results())).toEqual(left);
    const stops = left.length === 2;
    expect([code, stderr]).toEqual([stops ? 2 : 0, expect.stringMatching(stops ? /holds no proxy/ : /Deleted/)]);
  });

  it('says when there is no history', async () => {
    const { code, stderr } = await runCli(['forget', '203.0.113.7:1', '--data', folder()]);
    expect([code, stderr]).toEqual([1, expect.stringContaining('no history at')]);
  });
});
