// Each version-N.sqlite.gz was written by a release with that format, and version-N.jsonl is what its `exporter` printed.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { HISTORY_FILE, openHistory } from '../../src/history/history.js';
import { ROW_COLUMNS, rowOf } from '../../src/history/row.js';
import { resultSchema } from '../../src/result/fields.js';
import { Claims } from '../../src/watch/claims.js';
import { jsonLines } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { finished, MINUTE, portsOf, recordOf, rowsIn } from './records.js';

const { own, folder } = useScope();
const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));

function released(version = 1) {
  const data = folder();
  writeFileSync(join(data, HISTORY_FILE), gunzipSync(fixture(`version-${version}.sqlite.gz`)));
  return own(openHistory(data));
}

describe('a history of version 1', () => {
  it('gives every Result as before, with the newer fields as null', async () => {
    const results = [...(await released()).results()];
    expect(results).toMatchObject(jsonLines(String(fixture('version-1.jsonl'))));
    expect(results.map((result) => resultSchema.parse(result).network)).toEqual(Array(5).fill(null));
  });

  it('keeps its checks, uptimes, queued rechecks and unfinished runs', async () => {
    const history = await released();
    expect(rowsIn(history, 'checks')).toBe(13);
    expect(history.entry(1)).toMatchObject({ verdicts: 3, passes: 2, route: [{ tube: 'curl' }] });
    expect(history.entry(3)).toMatchObject({ failures: 1, recheckQueued: true });
    expect(history.beginRun('lists', true).resumed).toBe(true);
  });

  it('has the columns that storing each Result today would give it', async () => {
    const history = await released();
    const read = history.db.prepare(`SELECT ${ROW_COLUMNS.join()} FROM proxies ORDER BY id`).raw();
    expect(read.all()).toEqual([...history.results()].map((result) => rowOf(result, Date.parse(result.checkedAt))));
  });

  it('gains its groups, the exit of each latest check, and its count of unknowns', async () => {
    const history = await released();
    expect(portsOf(history.results({ group: 'acme' }))).toEqual([1, 3]);
    expect(history.checks(1).map(({ exitIp }) => exitIp)).toEqual(['198.51.100.1', null, null]);
    const due = new Claims(history.db).takeDue(MINUTE, ['curl'], 100);
    expect(portsOf(due.map(({ payload }) => payload)).sort()).toEqual([1, 2, 4]);
  });

  it('takes new checks of the proxies that it holds', async () => {
    const history = await released();
    history.record([finished(2, 'ok', { exitIp: '198.51.100.3' })]);
    expect(history.checks(2).map(({ exitIp }) => exitIp)).toEqual(['198.51.100.3', null, '198.51.100.2']);
  });
});

it('opens a history of version 2 whole, and adds new checks to its entries', async () => {
  const history = await released(2);
  const earlier = jsonLines(String(fixture('version-2.jsonl')));
  expect([...history.results({ group: 'acme' })]).toMatchObject(
    earlier.map((result) => ({ ...result, vantage: null })),
  );
  expect(history.latestRecord(2)).toEqual(recordOf());
  history.record([finished(1, 'dead', { vantage: 'berlin' })]);
  expect(history.checks(1).map(({ vantage }) => vantage)).toEqual(['berlin', null, null]);
});

it.each([1, 2])('gives the checks of version %i the spans that storing them today would', async (version) => {
  const history = await released(version);
  const again = await own(openHistory(folder()));
  for (const { proxy, at, status } of history.db.prepare('SELECT * FROM checks ORDER BY proxy, at').all())
    again.record([finished(proxy, status, { checkedAt: new Date(at).toISOString() })]);
  const spansIn = ({ db }) =>
    db.prepare('SELECT proxy, first, last, since, until, status FROM spans ORDER BY 1, 2').all();
  expect(spansIn(history).length).toBeGreaterThan(1);
  expect(spansIn(history)).toEqual(spansIn(again));
});
