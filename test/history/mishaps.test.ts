// A clock that jumps, and a file that is damaged or emptied.
import { closeSync, openSync, truncateSync, writeSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { Claims } from '../../src/watch/claims.js';
import { testPanel } from '../panel/panel.js';
import { runCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { finished, MINUTE, portsOf } from './records.js';

const { own, folder } = useScope();
const HOUR = 60 * MINUTE;

afterEach(() => vi.useRealTimers());

describe('after the clock was an hour ahead', () => {
  async function storedAhead() {
    const history = await own(openHistory(folder()));
    vi.setSystemTime(Date.now() + HOUR);
    history.record([finished(1, 'dead', { ago: MINUTE }), finished(1, 'ok'), finished(2, 'ok')]);
    vi.useRealTimers();
    return history;
  }

  it('a new verdict beats those of that hour, which keep their order', async () => {
    const history = await storedAhead();
    history.record([finished(1, 'dead', { ago: 5000 })]);
    expect(portsOf(history.results({ status: ['ok'] }))).toEqual([2]);
    expect(history.checks(1).map(({ status }) => status)).toEqual(['dead', 'ok', 'dead']);
  });

  it('no check of that hour counts as recent', async () => {
    expect(portsOf((await storedAhead()).results({ maxAge: 10_000 }))).toEqual([]);
  });

  it('rechecks go on', async () => {
    expect(new Claims((await storedAhead()).db).takeDue(MINUTE, ['curl'], 10)).toHaveLength(2);
  });
});

describe('a file', () => {
  function stored() {
    const data = folder();
    const history = openHistory(data);
    history.record(Array.from({ length: 500 }, (_, index) => finished(index + 1)));
    const root = history.db.prepare("SELECT rootpage FROM sqlite_schema WHERE name = 'results'").pluck().get();
    const pageBytes = history.db.pragma('page_size');
    history.close();
    return { data, file: history.file, pageBytes, resultsAt: (root - 1) * pageBytes };
  }

  it('with one damaged page is shown as down, with its path and a remedy', async () => {
    const { data, file, pageBytes, resultsAt } = stored();
    const handle = openSync(file, 'r+');
    writeSync(handle, Buffer.alloc(pageBytes, 0x55), 0, pageBytes, resultsAt);
    closeSync(handle);
    const damage = expect.stringMatching(`${file} is damaged: .*put back a copy`);

    const panel = await own(testPanel({ data }));
    await expect.poll(() => panel.get('healthz')).toMatchObject({ services: { history: false }, damage });
    expect(await runCli(['exporter', '--data', data])).toMatchObject({ code: 1, stderr: damage });
    expect(await runCli(['doctor', '--data', data])).toMatchObject({ code: 1, stdout: damage });
  });

  it('of zero bytes gets a warning', async () => {
    const { data, file } = stored();
    truncateSync(file);
    expect((await runCli(['exporter', '--data', data])).stderr).toContain(`${file} has zero bytes`);
    expect((await runCli(['exporter', '--data', data])).stderr).not.toContain('zero bytes');
  });
});
