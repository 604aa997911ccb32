import { vi } from 'vitest';

/** Waits for an expectation, as `expect.poll` does, which works only inside a test and not in `beforeAll`. */
export function until(expectation: () => unknown, { timeout = 60_000, interval = 50 } = {}) {
  return vi.waitFor(expectation, { timeout, interval });
}
