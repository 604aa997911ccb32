import { expect, test } from 'vitest';
import { browsersFor, coresInQuota } from '../../src/browser/capacity.js';
import { tileOf } from '../../src/browser/grid/tiles.js';
import { Stopwatch } from '../../src/browser/page/stopwatch.js';
import { NEVER } from './visits.js';

test.each([
  [2, 8, 4],
  [16, 2, 2],
  [1.5, 8, 3],
  [0.25, 0.5, 1],
  [128, 512, 32],
])('%d cores and %d GB run %d Chromes', (cores, gigabytes, browsers) => {
  expect(browsersFor({ cores, memoryBytes: gigabytes * 1024 ** 3 })).toBe(browsers);
});

test("a container's quota counts as cores", () => {
  expect(['150000 100000\n', 'max 100000\n', 'max'].map(coresInQuota)).toEqual([1.5, Infinity, Infinity]);
});

test.each([1, 2, 3, 4, 7, 12])('%d tiles stay on the screen and do not overlap', (count) => {
  const tiles = Array.from({ length: count }, (_, index) => tileOf({ index, count }, { width: 1920, height: 1080 }));
  const overlap = (a, b) => Math.abs(a.left - b.left) < a.width && Math.abs(a.top - b.top) < a.height;
  expect(tiles.filter((a) => tiles.some((b) => a !== b && overlap(a, b)))).toEqual([]);
  expect(tiles.filter(({ left, top, width, height }) => left + width > 1920 || top + height > 1080)).toEqual([]);
});

test('the time for which our process is blocked is not charged to a request', async () => {
  const stopwatch = new Stopwatch(500, 0, NEVER);
  const answer = new Promise((resolve) => {
    setImmediate(() => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 700);
      setTimeout(resolve, 1, 'answer');
    });
  });
  expect(await stopwatch.time(answer)).toBe('answer');
  expect(stopwatch.networkMs).toBeLessThan(500);
  expect(await stopwatch.time(new Promise(() => undefined))).toBeNull();
  expect(stopwatch.networkMs).toBe(500);
});
