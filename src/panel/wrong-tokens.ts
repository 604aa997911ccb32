import ipaddr from 'ipaddr.js';
import { pause } from '../common/async.js';
import { Refusal } from './api-route.js';

/** Each wrong token adds this much to its caller's wait. */
const GUESS_MS = 1000;
/** A few typing mistakes cost no wait. */
const FREE_MS = 5 * GUESS_MS;
const MAX_WAIT_MS = 3000;
const MAX_CALLERS = 10_000;

/**
 * Holds each caller to one wrong token a second, however many connections it opens. A right token waits as long as a
 * wrong one, or a quick answer would tell them apart.
 */
export class GuessLimiter {
  /** When each caller's wait ends. The caller that guessed longest ago comes first. */
  readonly #clearAt = new Map<string, number>();

  /** `check` returns null for a wrong token. It is not run for a caller whose wait is too long already. */
  async attempt<T>(ip: string, check: () => T | null): Promise<T | null> {
    const caller = callerAt(ip);
    const now = performance.now();
    const debtMs = Math.max(0, (this.#clearAt.get(caller) ?? 0) - now);
    const waitMs = debtMs - FREE_MS;
    if (waitMs > MAX_WAIT_MS) {
      const seconds = String(Math.ceil(waitMs / 1000));
      throw new Refusal(429, `too many wrong tokens came from your address: try again in ${seconds} s`, {
        'retry-after': seconds,
      });
    }

    const outcome = check();
    if (outcome === null) this.#charge(caller, now + debtMs + GUESS_MS);
    if (waitMs > 0) await pause(waitMs);
    return outcome;
  }

  #charge(caller: string, clearAt: number): void {
    this.#clearAt.delete(caller);
    this.#clearAt.set(caller, clearAt);
    const [oldest = ''] = this.#clearAt.keys();
    if (this.#clearAt.size > MAX_CALLERS) this.#clearAt.delete(oldest);
  }
}

/** One machine has all of 127.0.0.0/8, or a whole IPv6 /64, to call from. */
function callerAt(ip: string): string {
  if (!ipaddr.isValid(ip)) return 'unknown';
  const address = ipaddr.process(ip);
  return address.range() === 'loopback' ? 'loopback' : address.toByteArray().slice(0, 8).join();
}
