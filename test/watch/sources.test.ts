import { describe, expect, it } from 'vitest';
import { countOf } from '../../src/history/pool/select.js';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { readWatchList } from '../../src/settings/watch-list.js';
import { enrolSources, followSource } from '../../src/watch/sources.js';
import { States } from '../../src/watch/states.js';
import { Claims } from '../../src/watch/claims.js';
import { finished, portsOf } from '../history/records.js';
import { jsonLines, runCli } from '../support/cli.js';
import { webServer } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { queueSystem } from '../support/system.js';
import { listed, useFakeDate, watchedHistory } from './support.js';

const { own, folder, file } = useScope();

describe('a sync', () => {
  useFakeDate();

  it('retires what was withdrawn, unless another group holds it, and brings back what returns', async () => {
    const { history, db, round, sync, events } = await watchedHistory(own, folder(), [1, 2, 3]);
    round(() => 'ok');
    history.record([finished(3, 'ok', { group: 'other' })]);
    expect(sync([listed(1)])).toMatchObject({ added: 0, retired: 2 });
    expect([portsOf(history.results()), portsOf(history.results({ group: 'acme' })), countOf(db, {})]).toEqual([
      [1, 3],
      [1],
      2,
    ]);
    expect(round(() => 'ok').heartbeats).toBe(2);
    expect(history.checks(2)).toHaveLength(1);
    expect(events()).toMatchObject([{ type: 'retired', group: 'acme', proxyId: 2 }, { proxyId: 3 }]);
    sync([listed(1), listed(2)]);
    expect(round(() => 'ok', 1).full).toBe(1);
    expect(portsOf(history.results({ group: 'acme' }))).toEqual([1, 2]);
  });

  it('is not undone by jobs that were queued before it, while a later list counts', async () => {
    const { history, round, sync, answer } = await watchedHistory(own, folder(), [1, 2]);
    const jobsFor = (...ports) => ports.map((port) => envelopeMaker({ stages: ['curl'], group: 'acme' })(listed(port)));
    const earlier = jobsFor(2, 3);
    round(() => 'ok');
    sync([listed(1)]);
    history.record(answer(earlier, () => 'ok'));
    expect(portsOf(history.results())).toEqual([1]);
    history.record(answer(jobsFor(2), () => 'ok'));
    expect(portsOf(history.results())).toEqual([1, 2]);
  });

  it.each([false, true])('hands the past on to a new password (held by another group too: %s)', async (isShared) => {
    const { history, round, sync, answer, takeHeartbeats, events } = await watchedHistory(own, folder(), []);
    const login = (pass) => ({ user: 'ann', pass });
    sync([listed(1, login('old-one'))]);
    round(() => 'ok');
    if (isShared) history.record([finished(1, 'ok', { ...login('old-one'), group: 'other' })]);
    round(() => 'ok');
    const underWay = new Claims(history.db).take([1], ['curl']);
    expect(sync([listed(1, login('new-one'))])).toEqual({ added: 0, retired: 0, inherited: 1 });
    history.record(answer([...underWay, ...takeHeartbeats()], () => 'ok'));
    round(() => 'dead');
    expect([...history.results({ group: 'acme' })]).toMatchObject([
      { pass: 'new-one', status: 'dead', availability: expect.closeTo(0.75, 2) },
    ]);
    expect([...history.results()]).toHaveLength(isShared ? 2 : 1);
    expect(events('down')).toEqual([]);
  });

  it('hands on nothing where two entries could be the heir', async () => {
    const { sync } = await watchedHistory(own, folder(), []);
    const sessions = (...passes) => passes.map((pass) => listed(1, { user: 'ann', pass }));
    sync(sessions('a'));
    expect(sync(sessions('b', 'c'))).toEqual({ added: 2, retired: 1, inherited: 0 });
  });

  it('takes over a new label', async () => {
    const { history, sync } = await watchedHistory(own, folder(), [1]);
    sync([listed(1, { label: 'shop' })]);
    expect([...history.results()]).toMatchObject([{ label: 'shop' }]);
  });
});

describe('a source', () => {
  const page = (ports, next = null) =>
    JSON.stringify({ next, results: ports.map((port) => ({ proxy_address: '203.0.113.7', port })) });

  async function followed(answer) {
    const vendor = { answer, requests: [] };
    const server = await own(
      webServer((request, response) => (vendor.requests.push(request), vendor.answer(request, response))),
    );
    const { history, events } = await watchedHistory(own, folder(), []);
    const written = {
      group: 'acme',
      list: `http://${server.address}/k3y/list?key=k3y`,
      every: '50ms',
      headers: { 'x-key': 'k3y' },
    };
    const { sources } = readWatchList({ sources: [written] }, {});
    const [logged, stop] = [[], new AbortController()];
    const note = (facts, message) => logged.push(facts, message);
    enrolSources(history, sources);
    const running = followSource(sources[0], { history, log: { info: note, warn: note }, signal: stop.signal });
    await own({ close: () => (stop.abort(), running) });
    const state = () => new States(history.db, 'source').get('acme');
    return { vendor, logged, events, state, ports: () => portsOf(history.results({ group: 'acme' })) };
  }

  it('asks for each page by its ETag, and notices a change on the second', async () => {
    const pages = { first: page([1], '?page=2'), second: page([2, 3]) };
    const { vendor, ports } = await followed((request, response) => {
      const body = request.url.includes('page=2') ? pages.second : pages.first;
      const etag = `"${body.length}"`;
      response.writeHead(request.headers['if-none-match'] === etag ? 304 : 200, { etag }).end(body);
    });
    await expect
      .poll(() => vendor.requests.filter(({ headers }) => headers['if-none-match']).length)
      .toBeGreaterThan(3);
    expect(ports()).toEqual([1, 2, 3]);
    pages.second = page([2]);
    await expect.poll(ports).toEqual([1, 2]);
  });

  it.each([
    ['an error', (_request, response) => response.writeHead(500).end(), /status 500/],
    ['an empty list', (_request, response) => response.end(page([])), /no proxy/],
    [
      'a sign-in page',
      (_request, response) => response.end('<html><body><p>Please sign in</p></body></html>'),
      /no proxy/,
    ],
    [
      'a broken connection',
      (_request, response) =>
        response.writeHead(200, { 'content-length': 99 }).write('203.0.113.7:1\n', () => response.destroy()),
      /request failed/,
    ],
    ['JSON that is cut short', (_request, response) => response.end('["203.0.113.7:1", "203.0.1'), /cut short/],
    [
      'a second page that fails',
      ({ url }, response) => (url.includes('p=2') ? response.writeHead(404).end() : response.end(page([1], '?p=2'))),
      /page 2/,
    ],
    [
      'a second page of prose',
      ({ url }, response) => response.end(url.includes('p=2') ? 'Try again later' : page([1], '?p=2')),
      /page 2 holds no proxy/,
    ],
    [
      'a next page elsewhere',
      (_request, response) => response.end(page([1], 'http://127.0.0.1:1/more')),
      /another origin/,
    ],
    ['a cursor with no link', (_request, response) => response.end(page([1], 'abc123')), /no link/],
  ])('retires nothing after %s, shows why, and keeps its key to itself', async (_name, answer, cause) => {
    const { vendor, ports, state, events, logged } = await followed((_request, response) => response.end(page([1, 2])));
    await expect.poll(ports).toEqual([1, 2]);
    vendor.answer = answer;
    await expect.poll(() => state().error ?? '').toMatch(cause);
    const asked = vendor.requests.length;
    await expect.poll(() => vendor.requests.length).toBeGreaterThan(asked + 3);
    expect(ports()).toEqual([1, 2]);
    expect(events()).toMatchObject([{ type: 'source-failed', group: 'acme' }]);
    expect(JSON.stringify([state(), events(), logged])).not.toContain('k3y');
  });

  it('stays away for as long as Retry-After says', async () => {
    const { vendor, state } = await followed((_request, response) =>
      response.writeHead(429, { 'retry-after': '3600' }).end(),
    );
    await expect.poll(() => state().error).toContain('asks to wait 60 min');
    expect(Date.parse(state().nextFetchAt) - Date.parse(state().fetchedAt)).toBe(3_600_000);
    expect(vendor.requests).toHaveLength(1);
  });
});

it('`givethejob --replace` syncs once, and changes nothing if the list is not whole', async () => {
  const [{ give, cli }, data] = [await queueSystem(own), folder()];
  const replace = ['--group', 'acme', '--replace', '--data', data];
  await give(['203.0.113.7:1', '203.0.113.7:2'], ...replace);
  expect((await give(['203.0.113.7:2', '203.0.113.7:3'], ...replace)).stderr).toContain('1 added, 1 retired');
  const partial = file('page.json', '{"next": "https://acme.example/?page=2", "results": ["203.0.113.7:9"]}');
  expect(await cli(['givethejob', partial, ...replace])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('nothing was changed'),
  });
  expect((await give(['203.0.113.7:2'], '--replace')).stderr).toContain('--replace needs --group');
  expect(portsOf(jsonLines((await runCli(['exporter', '--data', data, '-f', 'jsonl'])).stdout))).toEqual([2, 3]);
});
