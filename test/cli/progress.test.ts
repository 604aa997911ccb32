import { expect, it } from 'vitest';
import { MOST_SORTED, Selection } from '../../src/output/selection.js';
import { Progress } from '../../src/cli/progress.js';
import { working } from '../support/results.js';

function afterTenSeconds(total, curl, browser, expected = 1000) {
  const stages = [
    { name: 'curl', ...curl },
    { name: 'browser', passed: 0, ...browser },
  ];
  return new Progress(0).lines({
    tally: { total, statuses: [] },
    expected,
    run: { stages, window: 640 },
    nowMs: 10_000,
  });
}

it('counts the proxies that have yet to reach the browser in the time left', () => {
  // Half of the list gave 50 working proxies, so 90 are still to be browsed, at one a second.
  expect(afterTenSeconds(460, { done: 500, passed: 50 }, { done: 10 })).toEqual([
    'curl     ████████████░░░░░░░░░░░░ 500 of 1,000',
    'browser  ████░░░░░░░░░░░░░░░░░░░░ 10 of 50',
    '460 of 1,000 checked · 46/s · 90 s left · window 640',
  ]);
});

it('gives no time left while the pace of a busy stage or the length of the list is unknown', () => {
  expect(afterTenSeconds(450, { done: 500, passed: 50 }, { done: 0 }).at(-1)).not.toContain('left');
  expect(afterTenSeconds(460, { done: 500, passed: 50 }, { done: 10 }, null).at(-1)).not.toContain('left');
});

it('does not count the stored results of a resumed run as work to do', () => {
  const lines = afterTenSeconds(900, { done: 100, passed: 0 }, { done: 0 });
  expect(lines[0]).toContain('100 of 200');
  expect(lines.at(-1)).toContain('10 s left');
});

it('sorts any number of results when only the best few are wanted, and otherwise keeps what it holds', () => {
  const slow = Array(MOST_SORTED).fill({ result: working(900) });
  const [quick, quicker] = [{ result: working(2) }, { result: working(1) }];
  const best = new Selection({ sort: 'latency', limit: 2 });
  for (const rows of [[quick], slow, [quicker]]) best.add(rows);
  expect(best.end()).toEqual([quicker, quick]);

  const all = new Selection({ sort: 'latency' });
  all.add(slow);
  expect(() => all.add([quick])).toThrow(/at most 200,000/);
  expect(all.end()).toHaveLength(MOST_SORTED + 1);
});
