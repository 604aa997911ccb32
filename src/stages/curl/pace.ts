import { STARTS_PER_TURN } from '../../bus/worker.js';
import { Fifo } from '../../common/fifo.js';

/** The further requests to a proxy that has answered cost about as much as starting this many checks. */
const STARTS_PER_FOLLOW_UP = 8;
/** However many checks there are to start, results keep coming. */
const LONGEST_GAP_MS = 100;

/**
 * Shares each turn of the event loop between starting checks and following up on proxies that have answered. Starts come
 * first, since a silent proxy's deadline cannot run out before it has begun. Follow-ups fill what is left of the turn, so
 * that a burst of them never makes us too slow for our own deadlines.
 */
export class Pace {
  readonly #waiting = new Fifo<() => void>();
  #starts = 0;
  #followedUpAt = -Infinity;
  #scheduled = false;

  noteStart(): void {
    this.#starts++;
    this.#schedule();
  }

  followUp(): Promise<void> {
    this.#schedule();
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #schedule(): void {
    if (!this.#scheduled) setImmediate(this.#turn);
    this.#scheduled = true;
  }

  readonly #turn = (): void => {
    const overdue = performance.now() - this.#followedUpAt > LONGEST_GAP_MS;
    const room = Math.max(Number(overdue), (STARTS_PER_TURN - this.#starts) / STARTS_PER_FOLLOW_UP);
    if (room > 0 && this.#waiting.length > 0) this.#followedUpAt = performance.now();
    this.#starts = 0;
    this.#scheduled = false;
    for (let released = 0; released < room; released++) this.#waiting.shift()?.();
    if (this.#waiting.length > 0) this.#schedule();
  };
}
