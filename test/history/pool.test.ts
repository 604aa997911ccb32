import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { pageOf, SORT_FIELDS } from '../../src/history/pool/order.js';
import { Pool } from '../../src/history/pool/pool.js';
import { select } from '../../src/history/pool/select.js';
import { matches } from '../../src/result/filter.js';
import { ANONYMITIES, STATUSES } from '../../src/result/result.js';
import { useScope } from '../support/scope.js';
import { DAY, finished, MINUTE, place, scored } from './records.js';

const { own, folder } = useScope();
const COUNTRIES = ['NP', 'DE', 'AT', 'US'];
const PROTOCOLS = ['http', 'https', 'socks4', 'socks5'];
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
const someOf = (values) => fc.subarray([...values], { minLength: 1 });

const anyCheck = fc.record({
  port: fc.integer({ min: 1, max: 1500 }),
  status: fc.constantFrom(...STATUSES),
  ago: fc.nat(50).map((minutes) => minutes * MINUTE),
  anonymity: maybe(fc.constantFrom(...ANONYMITIES)),
  geo: maybe(fc.constantFrom(...COUNTRIES).map((country) => place(country, 'City'))),
  protocols: fc.subarray(PROTOCOLS),
  latencyMs: maybe(fc.nat(300)),
  browser: maybe(fc.nat(100).map(scored)),
});
const anyFilter = fc.record(
  {
    status: someOf(STATUSES),
    anonymity: someOf(ANONYMITIES),
    country: someOf(COUNTRIES),
    protocol: someOf(PROTOCOLS),
    maxLatency: fc.nat(300),
    minScore: fc.nat(100),
  },
  { requiredKeys: [] },
);

const VALUES = {
  checked: ({ result }) => result.checkedAt,
  latency: ({ result }) => result.latencyMs,
  score: ({ result }) => result.browser?.score ?? null,
  uptime: ({ passes, verdicts }) => (verdicts > 0 ? passes / verdicts : null),
  country: ({ result }) => result.geo?.country ?? null,
  status: ({ result }) => STATUSES.indexOf(result.status),
};

function plainlySorted(entries, field, sign) {
  return entries.toSorted((one, other) => {
    const [a, b] = [one, other].map(VALUES[field]);
    if (a === b) return one.id - other.id;
    return a === null ? 1 : b === null ? -1 : a < b ? -sign : sign;
  });
}

async function open(options = {}) {
  const data = folder();
  return { history: await own(openHistory(data, options)), pool: await own(new Pool(data)) };
}

async function idsIn(pool, query) {
  const columns = await pool.read();
  return Array.from(select(columns, query), (slot) => columns.idAt(slot));
}

describe('the pool in memory', () => {
  it('pages through any filter and sort as a plain filter and sort would, and as SQL filters', async () => {
    const { history, pool } = await open();
    let columns;
    for (let round = 0; round < 3; round++) {
      history.record(fc.sample(anyCheck, 1000).map(({ port, status, ...fields }) => finished(port, status, fields)));
      columns = await pool.read();
    }
    const entries = [...history.results()].map((_, index) => history.entry(index + 1));
    const anyOrder = [fc.constantFrom(...SORT_FIELDS), fc.constantFrom(1, -1), fc.integer({ min: 5, max: 200 })];

    fc.assert(
      fc.property(anyFilter, ...anyOrder, (filter, field, sign, limit) => {
        const wanted = entries.filter(({ result }) => matches(result, filter));
        const ids = [];
        for (let after; after !== null;) {
          const page = pageOf(columns, select(columns, filter), sign < 0 ? `-${field}` : field, limit, after);
          ids.push(...page.ids);
          after = page.next;
        }
        expect(ids).toEqual(plainlySorted(wanted, field, sign).map(({ id }) => id));
        expect([...history.results(filter)].map(({ port }) => port)).toEqual(wanted.map(({ result }) => result.port));
      }),
    );
  });

  it('finds any part of a user name, as a plain search would', async () => {
    const { history, pool } = await open();
    const users = fc.sample(fc.string({ unit: fc.constantFrom(...'abcXYZ09é東-'), minLength: 6 }), 300);
    history.record(users.map((user, index) => finished(index + 1, 'ok', { user })));
    for (const search of users.map((user, index) => user.slice(index % 3, 3 + (index % 4)))) {
      const holds = (user, index) => `203.0.113.7:${index + 1} ${user}`.toLowerCase().includes(search.toLowerCase());
      expect(await idsIn(pool, { search })).toEqual(
        users.flatMap((user, index) => (holds(user, index) ? index + 1 : [])),
      );
    }
  });

  it('is empty until the file exists', async () => {
    const data = folder();
    const pool = await own(new Pool(data));
    expect([await idsIn(pool, {}), pool.history]).toEqual([[], null]);

    (await own(openHistory(data))).record([finished(1)]);
    expect(await idsIn(pool, {})).toEqual([1]);
  });

  it('follows more changes than it reads at a time', async () => {
    const { history, pool } = await open();
    const all = (status, ago) => Array.from({ length: 5200 }, (_, index) => finished(index + 1, status, { ago }));
    history.record(all('ok', MINUTE));
    expect(await idsIn(pool, { status: ['ok'] })).toHaveLength(5200);
    const before = pool.revision;

    history.record(all('dead', 0));
    expect(await idsIn(pool, { status: ['dead'] })).toHaveLength(5200);
    expect(pool.revision).not.toBe(before);
  });

  it('lets go of proxies that the retention forgot', async () => {
    const { history, pool } = await open({ retentionMs: DAY });
    history.record([finished(1, 'dead', { ago: 2 * DAY }), finished(2)]);
    expect(await idsIn(pool, {})).toEqual([1, 2]);

    history.prune();
    await expect.poll(() => idsIn(pool, {})).toEqual([2]);
  });
});
