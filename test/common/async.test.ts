import { setTimeout as delay } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { pause, within } from '../../src/common/async.js';

vi.mock('node:timers/promises', () => ({ setTimeout: vi.fn(async () => {}) }));

it('gives Node no negative delay for a moment that is past', async () => {
  const timer = vi.spyOn(globalThis, 'setTimeout');
  await pause(-0.04);
  expect(await within(-3, new Promise(() => {}), 'late')).toBe('late');
  expect([delay.mock.calls[0][0], timer.mock.calls[0][1]]).toEqual([0, 0]);
});
