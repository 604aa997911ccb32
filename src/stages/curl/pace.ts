import { STARTS_PER_TURN } from '../../bus/worker.js';
import { Fifo } from '../../common/fifo.js';
import type { Attempt } from '../../proxy/attempt.js';

/** The further requests to a proxy cost about as much as starting this many checks. */
const STARTS_PER_FOLLOW_UP = 8;
/** However many checks there are to start, results keep coming. */
const LONGEST_GAP_MS = 100;
/** Silent proxies that were held back for longer would all run out together, and flood the judge with second tries. */
const LONGEST_SECOND_TRY_WAIT_MS = 750;
/** Follow-ups that were held back must not reach the judge all at once: it would slow down, and proxies would time out. */
const MAX_FRESH_FOLLOW_UPS = 128;
/** After this a follow-up stops counting, so that slow proxies do not hold up the rest. */
const FRESH_MS = 500;

/**
 * Shares each turn of the event loop between starting checks and following up on those under way. Starts come first,
 * since a silent proxy's deadline cannot run out before it has begun. Follow-ups fill what is left of the turn, so that
 * a burst of them never makes us too slow for our own deadlines.
 */
export class Pace {
  readonly #secondTries = new Fifo<{ since: number; go: () => void }>();
  readonly #followUps = new Fifo<() => void>();
  #starts = 0;
  #fresh = 0;
  #full = false;
  #followedUpAt = -Infinity;
  #scheduled = false;

  /** Whether starts took up all of the last turn. */
  get full(): boolean {
    return this.#full;
  }

  noteStart(): void {
    this.#starts++;
    this.#schedule();
  }

  /** The turn of a proxy that has answered. It lasts until `attempt` ends. */
  async followUp(attempt: Attempt): Promise<void> {
    this.#schedule();
    await new Promise<void>((go) => this.#followUps.push(go));
    void attempt.wait(FRESH_MS).then(() => {
      this.#fresh--;
      this.#schedule();
    });
  }

  /** The turn of a silent proxy, which is served first because it has half of its deadline still to run. */
  secondTry(): Promise<void> {
    this.#schedule();
    return new Promise((go) => this.#secondTries.push({ since: performance.now(), go }));
  }

  #canFollowUp(): boolean {
    return this.#followUps.length > 0 && this.#fresh < MAX_FRESH_FOLLOW_UPS;
  }

  #schedule(): void {
    if (!this.#scheduled) setImmediate(this.#turn);
    this.#scheduled = true;
  }

  readonly #turn = (): void => {
    const now = performance.now();
    let room = (STARTS_PER_TURN - this.#starts) / STARTS_PER_FOLLOW_UP;
    this.#full = room <= 0;
    this.#starts = 0;
    this.#scheduled = false;

    for (let next; (next = this.#secondTries.peek()); room--) {
      if (room <= 0 && now - next.since < LONGEST_SECOND_TRY_WAIT_MS) break;
      this.#secondTries.shift()?.go();
    }
    if (now - this.#followedUpAt > LONGEST_GAP_MS) room = Math.max(room, 1);
    for (; room > 0 && this.#canFollowUp(); room--) {
      this.#fresh++;
      this.#followedUpAt = now;
      this.#followUps.shift()?.();
    }
    if (this.#full || this.#secondTries.length > 0 || this.#canFollowUp()) this.#schedule();
  };
}
