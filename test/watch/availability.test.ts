import { describe, expect, it, vi } from 'vitest';
import { groupAvailabilityOf } from '../../src/history/availability-sums.js';
import { openHistory } from '../../src/history/index.js';
import { evidenceFor } from '../../src/history/outages.js';
import { DAY, finished, MINUTE, recordOf, rowsIn } from '../history/records.js';
import { randomFrom } from '../runner/simulation/world.js';
import { useScope } from '../support/scope.js';
import { HOUR, listed, useFakeDate, watchedHistory } from './support.js';

const { own, folder } = useScope();
useFakeDate();
const figures = (db, sinceMs = 31 * DAY, group = 'acme') => groupAvailabilityOf(db, group, { sinceMs });
const repeat = (times, work) => Array.from({ length: times }, work);

it('is within a point of the truth over a month of outages, for each proxy and for the group', async () => {
  const [random, start] = [randomFrom(7), Date.now()];
  // From ten minutes to three days, evenly on a log scale.
  const outagesOf = (amount) =>
    repeat(amount, () => start + random() * 30 * DAY).map((from) => [from, from + 10 * MINUTE * 432 ** random()]);
  const outages = [0, 5, 25, 100].map(outagesOf);
  const isUp = (port, at) => !outages[port - 1].some(([from, to]) => from <= at && at < to);
  const { history, db, round } = await watchedHistory(own, folder(), [1, 2, 3, 4]);
  for (let afterMs = 0; Date.now() < start + 30 * DAY; afterMs = 5 * MINUTE + Math.round(random() * 20_000))
    round((port) => (isUp(port, Date.now()) ? 'ok' : 'dead'), afterMs);

  const truths = [1, 2, 3, 4].map(
    (port) => repeat(43_200, (_, at) => isUp(port, start + at * MINUTE)).filter(Boolean).length / 43_200,
  );
  expect(truths[3]).toBeLessThan(0.5);
  const errors = [...history.results()].map(({ availability }, at) => Math.abs(availability - truths[at]));
  expect(Math.max(...errors)).toBeLessThan(0.01);
  const group = await figures(db);
  expect(Math.abs(group.availability - truths.reduce((a, b) => a + b) / 4)).toBeLessThan(0.01);
  expect(group).toMatchObject({ proxies: 4, observed: 1 });
  expect(rowsIn(history, 'checks')).toBeLessThan(300);
});

describe('time that we did not observe', () => {
  it.each([
    ['the judges are down', ({ round }) => repeat(22, () => round(() => 'unknown'))],
    ['proxybus is down', () => vi.setSystemTime(Date.now() + 110 * MINUTE)],
  ])('counts neither way when %s', async (_name, outage) => {
    const watched = await watchedHistory(own, folder(), [1]);
    watched.round(() => 'ok', 0);
    repeat(12, () => watched.round(() => 'ok'));
    outage(watched);
    repeat(14, () => watched.round(() => 'dead'));
    const { availability, observed, periods } = await figures(watched.db, 4 * HOUR);
    expect(availability).toBeCloseTo(70 / 135, 3);
    expect(observed).toBeCloseTo(135 / 240, 3);
    expect(periods.slice(0, 4).map((period) => period.availability)).toEqual([1, 1, 0, 0]);
  });

  it('is not the wait for a silent proxy, however short the heartbeat', async () => {
    const { history, db, round, answer, takeHeartbeats } = await watchedHistory(own, folder(), [1], {
      heartbeat: 1000,
    });
    round(() => 'ok', 0);
    repeat(15, () => round(() => 'ok'));
    repeat(4, () => {
      vi.setSystemTime(Date.now() + 1000);
      const jobs = takeHeartbeats();
      vi.setSystemTime(Date.now() + 15_000);
      const [done] = answer(jobs, () => ({ status: 'dead', record: recordOf({ endMs: 15_000 }) }));
      history.record([{ ...done, route: [{ tube: 'curl', duration: 15 }] }]);
    });
    expect(await figures(db)).toMatchObject({ observed: 1, availability: expect.closeTo(23 / 79, 2) });
  });
});

it('lets a verdict stand for a day where no wait was planned, in whatever order verdicts come', async () => {
  const verdicts = [
    [100, 'ok'],
    [60, 'ok'],
    [50, 'dead'],
    [46, 'ok'],
    [40, 'ok'],
    [38, 'unsafe'],
    [30, 'ok'],
  ];
  const random = randomFrom(3);
  for (let order = 0; order < 30; order++) {
    const history = await own(openHistory(folder()));
    const shuffled = verdicts.map((verdict) => [random(), ...verdict]).sort(([a], [b]) => a - b);
    history.record(shuffled.map(([, hours, status]) => finished(1, status, { ago: hours * HOUR })));
    expect(await figures(history.db, 7 * DAY, 'monday')).toMatchObject({
      availability: expect.closeTo(66 / 78, 4),
      observed: 0.78,
    });
  }
});

it("gives the share of failed requests of the time asked for, and of the proxy's working time alone", async () => {
  const { history, db, round } = await watchedHistory(own, folder(), [1], { heartbeat: HOUR });
  round(() => ({ requests: { tried: 1, failed: 0 } }), 0);
  repeat(71, () => round(() => ({ requests: { tried: 1, failed: 0 } })));
  repeat(24, () => round(() => ({ requests: { tried: 2, failed: 1 } })));
  round(() => ({ status: 'dead', requests: { tried: 8, failed: 8 } }));
  expect((await figures(db, DAY)).failedRequests).toBeCloseTo(0.5, 2);
  expect([...history.results()][0].failedRequests).toBeCloseTo(24 / 120, 2);
});

it('keeps the outages of a retired proxy as evidence, and none of its time after that', async () => {
  const { db, round, sync } = await watchedHistory(own, folder(), [1, 2]);
  const start = Date.now();
  round(() => 'ok', 0);
  repeat(12, () => round((port) => (port === 1 ? 'ok' : { status: 'dead', detail: 'the port is closed' })));
  sync([listed(1)]);
  repeat(12, () => round(() => 'ok'));
  const [evidence] = await evidenceFor(db, { group: 'acme' });
  expect(evidence).toMatchObject({ proxies: 1, observed: 1, availability: expect.closeTo(122.5 / 180, 3) });
  expect(evidence.outages).toEqual([
    {
      proxy: '203.0.113.7:2',
      from: start + 2.5 * MINUTE,
      to: start + HOUR,
      isOngoing: false,
      cause: 'refused: the port is closed',
    },
  ]);
});

it('forgets spans, events and retired proxies after the retention, and keeps what a source lists', async () => {
  const data = folder();
  const { round, sync } = await watchedHistory(own, data, [1, 2]);
  repeat(3, () => round((port) => (port === 1 ? 'dead' : 'ok')));
  sync([listed(1)]);
  vi.setSystemTime(Date.now() + 31 * DAY);
  const history = await own(openHistory(data, { retentionMs: 30 * DAY }));
  while (history.prune());
  expect(['spans', 'events', 'checks', 'proxies'].map((table) => rowsIn(history, table))).toEqual([0, 0, 0, 1]);
  expect([...history.results({ group: 'acme' })]).toMatchObject([{ port: 1 }]);
});
