import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import * as shapes from '../../src/panel/shapes.js';
import { DAY, FILTERS, finished, MINUTE, mixedPool, portsOf, recordOf } from '../history/records.js';
import { jsonLines } from '../support/cli.js';
import { envelopesIn, jobsIn } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { testPanel } from './panel.js';

const { own, folder } = useScope('all');
let panel, queue;

async function panelOver(envelopes, settings = {}) {
  const data = folder();
  const history = await own(openHistory(data));
  history.record(envelopes);
  return { ...(await own(testPanel({ data, queue, ...settings }))), history };
}

beforeAll(async () => {
  queue = await own(beanstalkd());
  panel = await panelOver(mixedPool(), { recheck: '15m', stages: 'curl' });
});
const portsFor = async (query) => portsOf((await panel.get(`api/proxies?${query}`)).items);

describe('GET /api/proxies', () => {
  it('gives Results, the last checked first', async () => {
    const page = shapes.page.parse(await panel.get('api/proxies'));
    expect([portsOf(page.items), page.next, page.total]).toEqual([[1, 2, 4, 5, 6, 3], null, 6]);
    expect(page.items[1]).toMatchObject({ proxy: 'socks5://ann:***@203.0.113.7:2', pass: '***', uptime: 1 });
    expect(page.items[4]).toMatchObject({ status: 'unknown', pass: null, uptime: null });
  });

  it.each([
    ...FILTERS,
    ['maxLatency', '90', [1]],
    ['reason', 'tampered,judge', [5, 6]],
    ['asn', 'AS64500', [1]],
    ['require', 'tunnel,claimed-country', [1]],
    ['require', 'not-hosting', [2]],
    ['min-success', '95', [3]],
    ['unique-exits', 'true', [2]],
    ['group', 'tuesday', [5]],
    ['search', 'example host', [1]],
    ['search', 'BERL', [2]],
    ['search', '100.9', [2]],
    ['search', '7:3', [3]],
    ['search', 's3cret', []],
    ['search', 'socks5://ann:wrong@203.0.113.7:2', [2]],
    ['search', 'berlin, GERMANY', [2]],
    ['search', 'k*u', []],
    ['minLatency', '400', [2, 3]],
  ])('takes %s=%s, as the summary and the export do', async (name, value, ports) => {
    const query = `${name}=${value}`;
    expect((await portsFor(query)).sort()).toEqual(ports);
    expect((await panel.get(`api/summary?${query}`)).total).toBe(ports.length);
    expect(portsOf(await panel.get(`api/export?format=json&${query}`)).sort()).toEqual(ports);
  });

  it('sorts, with missing values last, and pages by cursor', async () => {
    const first = await panel.get('api/proxies?sort=-latency&limit=4');
    const second = await panel.get(`api/proxies?sort=-latency&limit=4&cursor=${first.next}`);
    expect([portsOf(first.items), portsOf(second.items), second.next]).toEqual([[3, 2, 1, 4], [5, 6], null]);
  });

  it.each([
    ['status=alive', 'status must be one or more of ok, unsafe, dead, unknown'],
    ['contry=DE', '"contry" is not a parameter'],
    ['cursor=x', 'cursor must be the `next`'],
    ['limit=0', 'limit must be a whole number'],
    ['search=a&search=b', 'search must be text'],
  ])('refuses %s', async (query, message) => {
    const { status, json } = await panel.send('GET', `api/proxies?${query}`);
    expect([status, json.error]).toEqual([400, expect.stringContaining(message)]);
  });
});

describe('one proxy', () => {
  it('is drawn at random from the working ones that match', async () => {
    const drawn = await Promise.all(Array.from({ length: 60 }, () => panel.get('api/proxies/random?protocol=http')));
    expect(new Set(portsOf(drawn))).toEqual(new Set([1, 3]));
    expect((await panel.get('api/proxies/random?status=dead')).port).toBe(4);
    expect((await panel.send('GET', 'api/proxies/random?country=FR')).status).toBe(404);
  });

  it('comes with its route, its checks and its next recheck', async () => {
    const detail = shapes.detail.parse(await panel.get('api/proxies/4'));
    expect(detail).toMatchObject({
      route: [{ tube: 'curl', outcome: 'pass' }],
      checks: [{ status: 'dead', reason: 'refused', group: 'monday' }],
      recheck: 'scheduled',
    });
    expect(Date.parse(detail.nextCheckAt) - Date.parse(detail.result.checkedAt)).toBe(30 * MINUTE);
    expect((await panel.send('GET', 'api/proxies/99')).status).toBe(404);
  });

  it('comes with the timeline of its latest check, even if that reached no verdict', async () => {
    const { get } = await panelOver([
      finished(1, 'ok', { ago: MINUTE }),
      finished(1, 'unknown', { record: recordOf() }),
    ]);
    const { result, checks, timeline } = shapes.detail.parse(await get('api/proxies/1'));
    expect([result.status, checks[0].status]).toEqual(['ok', 'unknown']);
    expect(timeline).toMatchObject({
      rule: 'closed-port',
      rows: [{ outcome: "the proxy's port is closed", state: 'failed' }],
    });
  });

  it("masks a password in another client's record before the text is clipped", async () => {
    const pass = 'hunter2'.repeat(300);
    const end = { kind: 'response', status: 407, match: 'error', words: `wrong ${pass}` };
    const record = recordOf({ reached: 'response', end });
    const { send } = await panelOver([finished(1, 'dead', { user: 'ann', pass, record })]);
    const { text, json } = await send('GET', 'api/proxies/1');
    expect(json.timeline.rows[0].outcome).toContain('HTTP 407 wrong ***');
    expect(text).not.toContain('hunter2');
  });

  it('has no timeline if its record is missing or cannot be read', async () => {
    const records = [undefined, 'text', { version: 1 }, { ...recordOf(), version: 3 }];
    const { get } = await panelOver(records.map((record, index) => finished(index + 1, 'dead', { record })));
    for (const id of [1, 2, 3, 4]) expect(await get(`api/proxies/${id}`)).toMatchObject({ timeline: null });
  });

  it('says when it is no longer rechecked', async () => {
    const failures = Array.from({ length: 6 }, () => finished(1, 'dead', { ago: DAY }));
    const { get } = await panelOver(failures, { recheck: '15m' });
    expect(await get('api/proxies/1')).toMatchObject({ recheck: 'dropped', nextCheckAt: null });
  });

  it('is queued for a recheck once, ahead of all else', async () => {
    const answers = await Promise.all([1, 2, 3].map(() => panel.send('POST', 'api/proxies/2/recheck')));
    expect(answers.map(({ json }) => json.queued).sort()).toEqual([false, false, true]);
    expect(await envelopesIn(queue, 'curl')).toMatchObject([{ payload: { port: 2, pass: 's3cret' } }]);
    expect((await jobsIn(queue, 'curl'))[0].priority).toBe(0);
    expect((await panel.get('api/proxies/2')).recheck).toBe('queued');

    await panel.send('DELETE', 'api/tubes/curl/jobs');
    await expect.poll(async () => (await panel.send('POST', 'api/proxies/2/recheck')).json.queued).toBe(true);
  });
});

describe('the pool as a whole', () => {
  it('is summed up for the charts', async () => {
    const { latency, ...counts } = shapes.summary.parse(await panel.get('api/summary'));
    expect(counts).toEqual({
      total: 6,
      status: { ok: 3, dead: 1, unsafe: 1, unknown: 1 },
      reason: { refused: 1, tampered: 1, judge: 1 },
      anonymity: { elite: 1, anonymous: 1, transparent: 1 },
      country: { NP: 1, DE: 1 },
      networks: [{ asn: 64500, name: 'Example Hosting', count: 1 }],
    });
    expect(latency.map(({ count }) => count)).toEqual([1, 0, 1, 0, 0, 1]);
  });

  it('is exported with passwords: working proxies as lists, and every result as data', async () => {
    const exported = async (query) => (await panel.send('GET', `api/export?${query}`)).text;
    const { headers, text } = await panel.send('GET', 'api/export');
    expect(headers['content-disposition']).toBe('attachment; filename="proxies.txt"');
    expect(text).toBe('http://203.0.113.7:1\nsocks5://ann:s3cret@203.0.113.7:2\nhttp://203.0.113.7:3\n');
    expect(await exported('format=hostport&country=DE&sort=random&limit=1')).toBe('203.0.113.7:2:ann:s3cret\n');
    expect(jsonLines(await exported('format=jsonl'))).toHaveLength(6);
    expect((await exported('format=csv')).trim().split('\n')).toHaveLength(7);
  });

  it('shows at once what another process has stored, and caps a page', async () => {
    const { get, history } = await panelOver([]);
    expect(await get('api/proxies')).toEqual({ items: [], next: null, total: 0 });

    history.record(Array.from({ length: 1100 }, (_, index) => finished(index + 1)));
    expect((await get('api/proxies')).items).toHaveLength(100);
    expect((await get('api/proxies?limit=5000')).items).toHaveLength(1000);
    expect(await get('api/export?format=json')).toHaveLength(1100);
  });
});
