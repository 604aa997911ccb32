import fc from 'fast-check';
import { expect, it } from 'vitest';
import { allowed, firstPace, nextPace } from '../../src/pacing/controller.js';

const CEILING = 4096;
const HEALTHY = { lost: 0, openedInARow: 8, lagMs: 0, outOfSockets: false };
const LOSING = { lost: 4, openedInARow: 0 };

/** Feeds the controller four reports a second, with the window full unless `running` says otherwise. */
function run(start, seconds, signals = {}, ceiling = CEILING) {
  let { nowMs = 0, ...pace } = start;
  for (let reports = 0; reports < seconds * 4; reports++) {
    nowMs += 250;
    pace = nextPace(pace, { ...HEALTHY, nowMs, running: pace.window, ...signals }, ceiling);
  }
  return { ...pace, nowMs };
}
const at = (window) => ({ ...firstPace(CEILING), window });

it('reaches the ceiling within seconds while all is well', () => {
  expect(run(firstPace(CEILING), 5).window).toBe(CEILING);
});

it('never goes over a given --concurrency', () => {
  expect([firstPace(5).window, run(firstPace(5), 60, {}, 5).window]).toEqual([5, 5]);
});

it('does not grow a window that is not used', () => {
  expect(run(at(500), 60, { running: 10 }).window).toBe(500);
});

it('takes no notice of a packet that is lost now and then', () => {
  expect(run(at(500), 1, { lost: 1, openedInARow: 0 })).toMatchObject({ window: 500, paused: false, cut: null });
});

it('stops starting checks while controls are lost, and goes on with a smaller window', () => {
  const troubled = run(at(1000), 1, LOSING);
  expect([allowed(troubled, 10), troubled.cut.cause]).toEqual([0, 'network']);
  expect(run(troubled, 1, { lost: 3, openedInARow: 1 }).paused).toBe(true);

  const recovered = run(troubled, 2);
  expect(recovered.paused).toBe(false);
  expect(recovered.window).toBeLessThan(700);
  expect(allowed(recovered, 0)).toBeGreaterThan(0);
  expect(allowed(recovered, 0)).toBeLessThan(recovered.window / 2);
});

it('waits for one cut to show before it makes the next', () => {
  expect(run(at(1000), 3, LOSING).window).toBe(run(at(1000), 0.25, LOSING).window);
  expect(run(at(1000), 10, LOSING).window).toBeLessThan(run(at(1000), 3, LOSING).window);
});

it('creeps after a cut, and is back at the ceiling once the trouble is long gone', () => {
  const cut = run(at(1000), 1, LOSING);
  expect(run(cut, 10).window).toBeLessThan(cut.window * 1.2);
  expect(run(cut, 300).window).toBe(CEILING);
});

it.each([
  ['event-loop', { lagMs: 2000 }],
  ['sockets', { outOfSockets: true }],
])('backs off for %s without stopping', (cause, signals) => {
  const pace = run(at(1000), 0.25, signals);
  expect(pace).toMatchObject({ paused: false, cut: { cause } });
  expect(pace.window).toBeLessThan(1000);
});

it('keeps the window between 1 and the ceiling, whatever it is told', () => {
  const report = fc.record({
    lost: fc.nat(8),
    openedInARow: fc.nat(8),
    lagMs: fc.nat(1000),
    outOfSockets: fc.boolean(),
    running: fc.nat(5000),
  });
  const property = fc.property(fc.integer({ min: 1, max: CEILING }), fc.array(report), (ceiling, reports) => {
    let pace = firstPace(ceiling);
    for (const signals of reports) {
      pace = run(pace, 2, signals, ceiling);
      expect(pace.window).toBeGreaterThanOrEqual(1);
      expect(pace.window).toBeLessThanOrEqual(ceiling);
    }
  });
  fc.assert(property, { seed: 1 });
});
