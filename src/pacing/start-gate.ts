import { Fifo } from '../common/fifo.js';

const STARTS_PER_TURN = 8;

/**
 * Lets a few checks start in each turn of the event loop. A thousand that started at once would keep the replies of
 * running checks waiting, and that wait would be measured as their proxies' latency.
 */
export class StartGate {
  readonly #waiting = new Fifo<() => void>();

  pass(): Promise<void> {
    if (this.#waiting.length === 0) setImmediate(this.#release);
    return new Promise((start) => this.#waiting.push(start));
  }

  readonly #release = (): void => {
    for (let started = 0; started < STARTS_PER_TURN; started++) this.#waiting.shift()?.();
    if (this.#waiting.length > 0) setImmediate(this.#release);
  };
}
