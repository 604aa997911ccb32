import { expect, it, vi } from 'vitest';
import { pause, within } from '../../src/common/async.js';

it('gives Node no negative delay for a moment that is past', async () => {
  const timer = vi.spyOn(globalThis, 'setTimeout');
  await pause(-0.04);
  expect(await within(-3, new Promise(() => {}), 'late')).toBe('late');
  expect(timer.mock.calls.map(([, ms]) => ms)).toEqual([0, 0]);
});
