import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { figuresOf } from '../../src/history/pool/groups.js';
import { firstOf, idsOf, pageOf } from '../../src/history/pool/order.js';
import { LazyHistory } from '../../src/history/pool/lazy-history.js';
import { countOf } from '../../src/history/pool/select.js';
import { summaryOf } from '../../src/history/pool/counts.js';
import { SCHEMES } from '../../src/proxy/proxy.js';
import { Figures } from '../../src/result/comparison.js';
import { FACETS } from '../../src/result/facets.js';
import { FILTER_NAMES, matches, REQUIREMENTS } from '../../src/result/filter.js';
import { ANONYMITIES, STATUSES } from '../../src/result/result.js';
import { parseSort, SORTS } from '../../src/result/sort.js';
import { useScope } from '../support/scope.js';
import { finished, MINUTE, place, scored } from './records.js';

const { own, folder } = useScope('all');
const COUNTRIES = ['NP', 'DE', 'AT', 'US'];
const GROUPS = ['a', "b'; --"];
const maybe = (arbitrary) => fc.option(arbitrary, { freq: 4 });
const someOf = (values, maxLength = values.length) => fc.subarray([...values], { minLength: 1, maxLength });
const flag = maybe(fc.boolean());

const anyFindings = fc.record({
  anonymity: maybe(fc.constantFrom(...ANONYMITIES)),
  geo: maybe(fc.constantFrom(...COUNTRIES).map((country) => place(country, 'Köln'))),
  claimedCountry: maybe(fc.constantFrom(...COUNTRIES)),
  protocols: fc.subarray([...SCHEMES]),
  exitIp: maybe(fc.nat(60).map((last) => `198.51.100.${last}`)),
  network: maybe(fc.record({ asn: fc.nat(3), name: fc.constant('Net'), hosting: maybe(fc.constant(true)) })),
  latencyMs: maybe(fc.nat(300)),
  browser: maybe(fc.nat(100).map(scored)),
  samples: maybe(fc.nat(7).map((succeeded) => ({ tried: 7, succeeded, exits: 1 }))),
  vantage: maybe(fc.constantFrom('berlin', 'tokyo')),
  bytesPerSecond: maybe(fc.nat(50)),
  reaches: maybe(fc.record({ 'shop.example:443': flag })),
  ...{ tunnel: flag, udp: flag, remoteDns: flag, contentIntact: flag, rotating: flag },
});
const anyCheck = fc.record({
  port: fc.integer({ min: 1, max: 400 }),
  status: fc.constantFrom(...STATUSES),
  group: fc.constantFrom(...GROUPS),
  ago: fc.nat(5).map((hours) => hours * 60 * MINUTE),
  findings: fc.oneof(anyFindings, anyFindings, fc.constant({})),
});
const ANY = {
  status: someOf(STATUSES),
  reason: someOf(['refused', 'judge']),
  anonymity: someOf(ANONYMITIES),
  protocol: someOf(SCHEMES),
  country: someOf(COUNTRIES),
  asn: someOf([0, 1, 2, 9]),
  require: someOf(Object.keys(REQUIREMENTS), 2),
  minLatency: fc.nat(300),
  maxLatency: fc.nat(300),
  minScore: fc.nat(100),
  minSuccess: fc.nat(100),
  // No share of these proxies is so near one of these that it crosses it while the test runs.
  minAvailability: fc.constantFrom(0, 2, 98),
  maxAge: fc.nat(5).map((hours) => (hours * 60 + 30) * MINUTE),
  vantage: someOf(['berlin', 'tokyo', 'lima']),
  group: fc.constantFrom(...GROUPS, 'none'),
};
const anyFilter = fc
  .subarray(Object.keys(ANY), { maxLength: 3 })
  .chain((names) => fc.record(Object.fromEntries(names.map((name) => [name, ANY[name]]))));
const anySort = fc.constantFrom(...SORTS.filter((sort) => sort !== 'random'));

let history, entries, availabilities;
beforeAll(async () => {
  history = await own(openHistory(folder()));
  const checks = fc.sample(anyCheck, { numRuns: 600, seed: 1 });
  history.record(
    checks.map(({ port, status, group, ago, findings }) => finished(port, status, { ago, group, ...findings })),
  );
  availabilities = history.db.prepare('SELECT availability FROM proxies ORDER BY id').pluck().all();
  entries = [...history.results()].map((_, index) => {
    const entry = history.entry(index + 1);
    return { ...entry, groups: checks.filter(({ port }) => port === entry.result.port).map(({ group }) => group) };
  });
});

function rankOf({ id, result, passes, verdicts }, key) {
  if (key === 'uptime') return verdicts > 0 ? passes / verdicts : null;
  // It is sorted as it was at the proxy's last verdict.
  if (key === 'availability') return availabilities[id - 1];
  return key === 'status' ? STATUSES.indexOf(result.status) : FACETS[key](result);
}

/** What filtering and sorting the Results one by one gives. */
function expected(filter, sort = 'checked') {
  const { key, descending } = parseSort(sort);
  return entries
    .filter(({ result, groups }) => matches(result, filter) && (!filter.group || groups.includes(filter.group)))
    .toSorted((one, other) => {
      const [a, b] = [rankOf(one, key), rankOf(other, key)];
      if (a === b) return one.id - other.id;
      return a === null ? 1 : b === null ? -1 : a < b === descending ? 1 : -1;
    });
}

function paged(query, sort, limit) {
  const ids = [];
  for (let after; after !== null;) {
    const page = pageOf(history.db, query, sort, limit, after);
    ids.push(...page.ids);
    after = page.next;
  }
  return ids;
}

describe('the queries', () => {
  it('are tried here with every filter', () => {
    expect([...Object.keys(ANY), 'uniqueExits'].sort()).toEqual(FILTER_NAMES.toSorted());
  });

  it('page through any filter and sort as plain code would', () => {
    const property = fc.property(anyFilter, anySort, fc.integer({ min: 5, max: 200 }), (filter, sort, limit) => {
      const ids = expected(filter, sort).map(({ id }) => id);
      expect(paged(filter, sort, limit)).toEqual(ids);
      expect(idsOf(history.db, filter, sort)).toEqual(ids);
      expect([countOf(history.db, filter), summaryOf(history.db, filter).total]).toEqual([ids.length, ids.length]);
      expect(firstOf(history.db, filter, 'random')).toBeOneOf(ids.length > 0 ? ids : [undefined]);
    });
    fc.assert(property, { numRuns: 300 });
  });

  it.each(SORTS)('find nothing among no choices, sorted by %s', (sort) => {
    for (const name of ['status', 'reason', 'anonymity', 'country', 'protocol', 'asn']) {
      expect(paged({ [name]: [] }, sort, 5), name).toEqual([]);
    }
  });

  it('keep the best proxy of each exit, across pages', () => {
    fc.assert(
      fc.property(anyFilter, anySort, (filter, sort) => {
        const { key } = parseSort(sort);
        const best = new Map(
          expected(filter, sort)
            .toReversed()
            .map((entry) => [entry.result.exitIp, rankOf(entry, key)]),
        );
        best.delete(null);
        const query = { ...filter, uniqueExits: true };
        const kept = paged(query, sort, 7).map((id) => entries[id - 1]);
        expect(new Map(kept.map((entry) => [entry.result.exitIp, rankOf(entry, key)]))).toEqual(best);
        expect([kept.length, countOf(history.db, query)]).toEqual([best.size, best.size]);
      }),
    );
  });

  it('search in any case, and take no character for a pattern', () => {
    const inCity = entries.filter(({ result }) => result.geo).length;
    expect(['KÖL', '%', '_', "'"].map((search) => countOf(history.db, { search }))).toEqual([inCity, 0, 0, 0]);
  });

  it('give a group the figures that a report would', async () => {
    const figures = new Figures();
    for (const { result } of expected({ group: 'a' })) figures.add(result);
    expect(await figuresOf(history, 'a')).toEqual(figures.summary());
  });
});

it('the pool is empty until the file exists, and its revision follows every change', async () => {
  const data = folder();
  const pool = await own(new LazyHistory(data));
  const seen = () => [pool.revision, countOf(pool.history.db, {})];
  expect(seen()).toEqual(['0', 0]);

  const writer = await own(openHistory(data));
  writer.record([finished(1)]);
  expect(seen()).toEqual(['1', 1]);
  writer.forget([1]);
  expect(seen()).toEqual(['2', 0]);
});

describe('a pick at random', () => {
  const rare = { geo: place('NP', 'Kathmandu') };

  it.each([
    ['of many', 20, { status: ['ok'] }],
    ['of a few among thousands', 8000, { status: ['ok'], country: ['NP'] }],
    ['in a group', 20, { status: ['ok'], group: 'monday' }],
  ])('%s favours no proxy, not even one after a gap in the ids', async (_name, amount, query) => {
    const history = await own(openHistory(folder()));
    const others = Array.from({ length: amount }, (_, at) => finished(10 + at, 'dead'));
    history.record([finished(1, 'ok', rare), finished(2, 'ok', rare), ...others, finished(3, 'ok', rare)]);
    history.forget([3, 4, 5, 6, 7, 8, 9, 10]);
    const ports = Array.from({ length: 900 }, () => history.entry(firstOf(history.db, query, 'random')).result.port);
    // Chance alone gives so few once in a billion runs.
    for (const port of [1, 2, 3]) expect(ports.filter((one) => one === port).length).toBeGreaterThan(210);
  });
});

it('keeps texts apart that differ only after a NUL', async () => {
  const history = await own(openHistory(folder()));
  history.record([finished(1, 'ok', { group: 'a\0b' }), finished(2, 'ok', { group: 'a\0c' })]);
  expect(['a', 'a\0b'].map((group) => countOf(history.db, { group }))).toEqual([0, 1]);
  expect(countOf(history.db, { search: '\0' })).toBe(0);
});
