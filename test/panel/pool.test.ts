import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import * as shapes from '../../src/panel/shapes.js';
import { Claims } from '../../src/watch/claims.js';
import { finished, MINUTE, mixedPool, portsOf } from '../history/records.js';
import { envelopesIn, jobsIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { testPanel } from './panel.js';

const { own, folder } = useScope('all');
let panel;
beforeAll(async () => (panel = await panelOver(mixedPool())));

async function panelOver(envelopes, settings = {}) {
  const data = folder();
  const history = await own(openHistory(data));
  history.record(envelopes);
  const started = await own(testPanel({ data, stages: 'curl', ...settings }));
  return { ...started, history, pick: (query = '') => started.send('GET', `api/pool/pick?${query}`) };
}

describe('GET /api/pool/pick', () => {
  it('gives a matching proxy with its password and its id', async () => {
    const proxy = 'socks5://ann:s3cret@203.0.113.7:2';
    expect(shapes.item.parse((await panel.pick('country=DE')).json)).toMatchObject({ id: 2, proxy, pass: 's3cret' });
    expect(await panel.pick('country=DE&format=url')).toMatchObject({
      text: `${proxy}\n`,
      headers: { 'proxybus-id': '2', 'content-type': 'text/plain; charset=utf-8', 'cache-control': 'no-store' },
    });
  });

  it('draws from all the working ones, or takes the first in an order', async () => {
    const drawn = await Promise.all(Array.from({ length: 60 }, () => panel.get('api/pool/pick')));
    expect(new Set(portsOf(drawn))).toEqual(new Set([1, 2, 3]));
    expect((await panel.pick('sort=-latency')).json.port).toBe(3);
  });

  it.each(['json', 'jsonl', 'csv', 'url', 'hostport'])('as %s never gives one that is not ok', async (format) => {
    for (const query of [
      'status=dead',
      'status=unsafe,unknown',
      'reason=tampered',
      'search=:4',
      'status=dead&sort=latency',
    ]) {
      expect((await panel.pick(`format=${format}&${query}`)).status, query).toBe(404);
    }
    expect((await panel.pick(`format=${format}&status=ok,dead&sort=-status`)).headers['proxybus-id']).toBe('1');
  });
});

describe('a reported proxy', () => {
  it('is rechecked at once, and not picked until a later check has passed', async () => {
    const queue = await own(beanstalkd());
    const { send, get, pick, history } = await panelOver([finished(1, 'ok', { ago: 9 * MINUTE })], { queue });
    // A scheduled recheck, somewhere far back in the queue.
    new Claims(history.db).take([1], ['curl']);
    const answers = await Promise.all([1, 2].map(() => send('POST', 'api/proxies/1/report')));

    expect(answers.map(({ json }) => json.queued).sort()).toEqual([false, true]);
    expect(await jobsIn(queue, 'curl')).toMatchObject([{ priority: 0 }]);
    expect((await get('api/proxies/1')).result).toMatchObject({ status: 'ok', reportedAt: expect.any(String) });
    history.record([finished(1, 'ok', { ago: MINUTE }), finished(1, 'unknown')]);
    expect((await pick()).status).toBe(404);

    history.record([finished(1, 'ok', { id: (await envelopesIn(queue, 'curl'))[0].id })]);
    expect((await pick()).json).toMatchObject({ id: 1, reportedAt: null });
  });

  it('is held back even while the queue is down, and is then the first to be due', async () => {
    const { send, pick, history } = await panelOver([finished(1, 'ok', { ago: MINUTE })]);
    const { status, json } = await send('POST', 'api/proxies/1/report');
    expect([status, json.error]).toEqual([503, expect.stringMatching(/no longer picked.*no beanstalkd/)]);
    expect((await pick()).status).toBe(404);
    expect(new Claims(history.db).takeDue(60 * MINUTE, ['curl'], 10)).toHaveLength(1);
  });
});

it('DELETE takes a proxy out of the pool at once', async () => {
  const { send, get, pick } = await panelOver([finished(1)]);
  expect((await send('DELETE', 'api/proxies/1')).json).toEqual({ done: true });
  expect([(await get('api/proxies')).total, (await pick()).status]).toEqual([0, 404]);
  expect((await send('DELETE', 'api/proxies/1')).status).toBe(404);
  expect((await send('POST', 'api/proxies/1/report')).status).toBe(404);
});

it('the detail says how long a proxy kept each exit address', async () => {
  const seen = ['198.51.100.2', '198.51.100.1', null, '198.51.100.1', '198.51.100.1', '198.51.100.2'];
  const { get } = await panelOver(
    seen.map((exitIp, index) => finished(1, exitIp ? 'ok' : 'dead', { exitIp, ago: index * 10 * MINUTE })),
  );
  const { exits, checks } = shapes.detail.parse(await get('api/proxies/1'));
  const minutes = ({ from, to }) => Math.round((Date.parse(to) - Date.parse(from)) / MINUTE);

  expect(checks.map(({ exitIp }) => exitIp)).toEqual(seen);
  expect(exits.map((span) => [span.exitIp, span.checks, minutes(span)])).toEqual([
    ['198.51.100.2', 1, 0],
    ['198.51.100.1', 3, 30],
    ['198.51.100.2', 1, 0],
  ]);
});

it('groups are compared by the latest Results of their proxies, rechecks included', async () => {
  const { get, send } = await panelOver([
    ...[1, 2].map((port) => finished(port, 'ok', { group: 'acme, inc', ago: 9 * MINUTE })),
    finished(3, 'ok', { group: 'budget', latencyMs: 900, ago: 5 * MINUTE }),
    finished(2, 'dead', { group: 'recheck' }),
  ]);
  expect((await get('api/pool/groups')).items).toMatchObject([{ id: 'budget' }, { id: 'acme, inc', proxies: 2 }]);
  expect(shapes.comparison.parse(await get('api/pool/compare')).groups).toMatchObject([
    { id: 'budget', figures: { total: 1, ok: 1, medianMs: 900 } },
    { id: 'acme, inc', figures: { total: 2, ok: 1, dead: 1, medianMs: 100 } },
  ]);
  expect((await get('api/pool/compare?group=acme, inc')).groups).toMatchObject([{ id: 'acme, inc' }]);
  expect((await send('GET', 'api/pool/compare?group=acne')).status).toBe(404);
});

it('exports a proxy that was checked from two vantages once in a plain list, and twice where they show', async () => {
  const from = (vantage, port) => finished(port, 'ok', { vantage, sentTo: vantage, ago: port * MINUTE });
  const { send } = await panelOver([from('berlin', 1), from('tokyo', 1), from('berlin', 2), from('berlin', 3)]);
  const lines = async (query) => (await send('GET', `api/export?${query}`)).text.trim().split('\n');
  expect(await lines('format=hostport&limit=2')).toEqual(['203.0.113.7:1', '203.0.113.7:2']);
  expect(await lines('format=url')).toHaveLength(3);
  expect(await lines('format=jsonl')).toHaveLength(4);
});
