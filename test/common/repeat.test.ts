import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { repeat } from '../../src/common/repeat.js';
import { Throttle } from '../../src/common/throttle.js';
import { retryAfterMs } from '../../src/common/web.js';
import { waitAskedBy } from '../../src/net/http.js';

beforeEach(() => vi.useFakeTimers({ now: 0, toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] }));
afterEach(() => vi.useRealTimers());

it('background work goes on after failures, says so once for each run of them, and ends with its signal', async () => {
  const [lines, times, stop] = [[], [], new AbortController()];
  const log = { warn: (_, line) => lines.push(line), info: (_, line) => lines.push(line) };
  const steps = [new Error('full'), new Error('still full'), 10, undefined, new Error('locked')];
  const step = () => {
    times.push(Date.now());
    const next = steps.shift();
    if (steps.length === 0) stop.abort();
    if (next instanceof Error) throw next;
    return next;
  };
  const done = repeat(step, { everyMs: 100, whileFailing: 'waiting', afterFailing: 'back', log, signal: stop.signal });
  await vi.runAllTimersAsync();
  await done;
  expect(times).toEqual([0, 100, 200, 210, 310]);
  expect(lines).toEqual(['waiting: full', 'back', 'waiting: locked']);
});

it('a warning that keeps coming is repeated after its gap, and holds no other back', () => {
  const throttle = new Throttle(1000);
  const passed = [0, 600, 600, 600].map((ms) => (vi.advanceTimersByTime(ms), throttle.passes('disk')));
  expect(passed).toEqual([true, false, true, false]);
  expect(throttle.passes('network')).toBe(true);
});

it.each([
  ['120', 120_000],
  ['1.5', 1500],
  ['Thu, 01 Jan 1970 00:00:30 GMT', 30_000],
  ['999999999', 86_400_000],
  ['soon', undefined],
])('judges, lists and alerts all read `Retry-After: %s` alike', (value, ms) => {
  expect([retryAfterMs(value), waitAskedBy({ headers: new Map([['retry-after', value]]) })]).toEqual([ms, ms]);
});
