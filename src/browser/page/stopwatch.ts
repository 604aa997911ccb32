import { within } from '../../common/async.js';
import { unlessAborted } from '../waiting.js';

const TICK_MS = 100;

/**
 * Times one request and enforces its deadline, leaving out the delays that a busy machine adds. `lagMs` is the present
 * round trip to Chrome, and is subtracted from each step. Time is counted in ticks, and no tick counts for more than
 * its length: a late tick means that our own process was blocked or suspended.
 */
export class Stopwatch {
  networkMs = 0;

  constructor(
    private readonly timeoutMs: number,
    private readonly lagMs: number,
    private readonly signal: AbortSignal,
  ) {}

  /** What `step` gives, or null if the request's time runs out first. */
  async time<T>(step: Promise<T>): Promise<T | null> {
    const running = unlessAborted(step, this.signal);
    let spentMs = -this.lagMs;
    let value: T | null;
    do {
      const tickedAt = performance.now();
      value = await within(TICK_MS, running, null);
      spentMs += Math.min(TICK_MS, performance.now() - tickedAt);
    } while (value === null && this.networkMs + spentMs < this.timeoutMs);
    this.networkMs = Math.min(this.timeoutMs, this.networkMs + Math.max(0, spentMs));
    return value;
  }
}
