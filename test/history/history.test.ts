import { describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { unpackRecord } from '../../src/history/packing.js';
import { useScope } from '../support/scope.js';
import { DAY, finished, MINUTE, portsOf, rowsIn, recordOf } from './records.js';

const { own, folder } = useScope();
const open = (options = {}) => own(openHistory(folder(), options));
const inTurn = (port, statuses) =>
  statuses.map((status, index) => finished(port, status, { ago: (statuses.length - index) * MINUTE }));

describe('recording', () => {
  it("keeps a proxy's latest Result whole, with its route and its past checks", async () => {
    const history = await open();
    const latest = finished(1, 'ok', { evidence: ['via: 1.1 x'], vendor: 'kept' });
    history.record([finished(1, 'dead', { ago: MINUTE }), latest]);

    expect(history.entry(1)).toMatchObject({ route: latest.route, verdicts: 2, passes: 1, failures: 0 });
    expect(history.entry(1).result).toEqual({
      ...latest.payload,
      availability: expect.closeTo(0.5),
      observed: 1,
      proxy: 'http://203.0.113.7:1',
    });
    expect(history.checks(1, 10)).toMatchObject([
      { status: 'ok', reason: null, latencyMs: 100, group: 'monday' },
      { status: 'dead', reason: 'refused', latencyMs: null },
    ]);
  });

  it('keeps the record of the latest check, apart from the Result', async () => {
    const history = await open();
    history.record([
      finished(1, 'ok', { ago: MINUTE, record: 'first' }),
      finished(1, 'dead', { ago: DAY, record: 'old' }),
    ]);
    expect([history.latestRecord(1), history.entry(1).result.record]).toEqual(['first', undefined]);
    history.record([finished(1, 'unknown', { ago: 1000, record: 'second' })]);
    expect(history.latestRecord(1)).toBe('second');
    history.record([finished(1)]);
    expect(history.latestRecord(1)).toBeNull();
  });

  it("stores a closed port's record in a few dozen bytes", async () => {
    const history = await open();
    history.record([finished(1, 'dead', { record: recordOf() })]);
    expect(history.latestRecord(1)).toEqual(recordOf());
    expect(history.db.prepare('SELECT length(record) FROM records').pluck().get()).toBeLessThan(60);
  });

  it('still reads a record as this format version first packed it', () => {
    const packed = Buffer.from('wxmMFvQLRUMjcz0DPQM9QytLAwMDvIFqiJRiBnGoAgA=', 'base64');
    expect(unpackRecord(packed)).toEqual({ ...recordOf({ startMs: 1, endMs: 15 }), version: 1 });
  });

  it('says whether it has an envelope', async () => {
    const history = await open();
    const envelopes = [finished(1), finished(1), finished(2), { ...finished(1), payload: {} }];
    history.record(envelopes.slice(0, 1));
    expect(envelopes.map((envelope) => history.has(envelope))).toEqual([true, false, false, false]);
  });

  it('takes another login for another proxy', async () => {
    const history = await open();
    history.record([null, 'a', 'b', 'a'].map((pass) => finished(1, 'ok', { user: pass && 'ann', pass })));
    expect([...history.results()].map(({ pass }) => pass)).toEqual([null, 'a', 'b']);
  });

  it('counts an envelope once, however often it is delivered', async () => {
    const history = await open();
    const envelope = finished(1, 'dead');
    history.record([envelope, envelope]);
    history.record([envelope]);
    expect(history.entry(1)).toMatchObject({ verdicts: 1, failures: 1 });
    expect(history.checks(1, 10)).toHaveLength(1);
  });

  it('lets a retried envelope take the place of its first ending', async () => {
    const history = await open();
    for (const [index, status] of ['unknown', 'dead', 'ok'].entries()) {
      history.record([finished(1, status, { id: 'same', ago: (3 - index) * MINUTE })]);
    }
    expect(history.entry(1)).toMatchObject({ result: { status: 'ok' }, verdicts: 1, passes: 1, failures: 0 });
  });

  it('does not let a late old result, or one from the future, hide the latest', async () => {
    const history = await open();
    history.record([finished(1, 'ok'), finished(1, 'dead', { ago: DAY }), finished(2, 'ok', { ago: -DAY })]);
    expect(history.entry(1)).toMatchObject({ result: { status: 'ok' }, verdicts: 2, failures: 0 });

    history.record([finished(2, 'dead')]);
    expect(history.entry(2).result.status).toBe('dead');
  });

  it('gives back what names no proxy, and stores the rest', async () => {
    const history = await open();
    const stranger = { ...finished(1), payload: { url: 'x' } };
    expect(history.record([stranger, finished(2)])).toEqual([stranger]);
    expect(portsOf(history.results())).toEqual([2]);
  });

  it('reads back more results than fit a page', async () => {
    const history = await open();
    const ports = Array.from({ length: 2000 }, (_, index) => index + 1);
    history.record(ports.map((port) => finished(port)));
    expect(portsOf(history.results())).toEqual(ports);
  });
});

describe('uptime', () => {
  it('is the share of verdicts that were ok', async () => {
    const history = await open();
    history.record(inTurn(1, ['ok', 'dead', 'ok', 'unsafe', 'dead']));
    expect(history.entry(1)).toMatchObject({ verdicts: 5, passes: 2, failures: 2 });
  });

  it('is never lowered by `unknown`, which also leaves the latest verdict standing', async () => {
    const history = await open();
    history.record([...inTurn(1, ['ok', 'unknown', 'unknown']), ...inTurn(2, ['unknown'])]);

    expect(history.entry(1)).toMatchObject({ result: { status: 'ok' }, verdicts: 1, passes: 1, failures: 0 });
    expect(history.checks(1, 10).map(({ status }) => status)).toEqual(['unknown', 'unknown', 'ok']);
    expect(history.entry(2)).toMatchObject({ result: { status: 'unknown' }, verdicts: 0, failures: 0 });
  });
});

describe('retention', () => {
  it('forgets old checks, and takes them out of the uptime', async () => {
    const history = await open({ retentionMs: DAY });
    const old = ['dead', 'ok', 'unknown'].map((status) => finished(1, status, { ago: 2 * DAY }));
    history.record([...old, finished(1, 'ok')]);

    expect(history.prune()).toBe(false);
    expect(history.entry(1)).toMatchObject({ verdicts: 1, passes: 1 });
    expect(history.checks(1, 10)).toHaveLength(1);
  });

  it('leaves a rechecked proxy in the group that last listed it', async () => {
    const history = await open({ retentionMs: DAY });
    const checks = [
      ['may', 3 * DAY],
      ['june', 2 * DAY],
      ['recheck', 0],
    ];
    history.record(checks.map(([group, ago]) => finished(1, 'ok', { group, ago })));
    history.prune();
    expect(['may', 'june'].map((group) => portsOf(history.results({ group })))).toEqual([[], [1]]);
    expect([...history.grouped()]).toMatchObject([{ group: 'june' }]);
  });

  it('forgets a proxy with its last check, unless it worked', async () => {
    const history = await open({ retentionMs: DAY });
    const old = Array.from({ length: 2500 }, (_, index) =>
      finished(index + 1, index ? 'dead' : 'ok', { ago: 2 * DAY }),
    );
    history.record([...old, finished(9000, 'dead')]);

    expect([history.prune(), history.prune()]).toEqual([true, false]);
    expect(portsOf(history.results())).toEqual([1, 9000]);
    expect(['proxies', 'results', 'checks'].map((table) => rowsIn(history, table))).toEqual([2, 2, 1]);
  });
});
