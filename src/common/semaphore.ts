import { Fifo } from './fifo.js';

/** A counting semaphore that serves in order of arrival. */
export class Semaphore {
  #used = 0;
  readonly #waiting = new Fifo<{ amount: number; wake: () => void }>();

  /** Called after each change of the limit. */
  onResize: (() => void) | undefined;

  constructor(public limit: number) {}

  resize(limit: number): void {
    this.limit = limit;
    this.give(0);
    this.onResize?.();
  }

  get used(): number {
    return this.#used;
  }

  /** Takes slots if that needs no waiting. A request above the limit is served when nothing else runs. */
  tryTake(amount = 1): boolean {
    if (this.#waiting.length > 0 || !this.#fits(amount)) return false;
    this.#used += amount;
    return true;
  }

  take(amount = 1): Promise<void> {
    if (this.tryTake(amount)) return Promise.resolve();
    return new Promise((wake) => this.#waiting.push({ amount, wake }));
  }

  give(amount = 1): void {
    this.#used -= amount;
    for (let next = this.#waiting.peek(); next && this.#fits(next.amount); next = this.#waiting.peek()) {
      this.#waiting.shift();
      this.#used += next.amount;
      next.wake();
    }
  }

  async run<T>(work: () => Promise<T>): Promise<T> {
    await this.take();
    try {
      return await work();
    } finally {
      this.give();
    }
  }

  #fits(amount: number): boolean {
    return this.#used === 0 || this.#used + amount <= this.limit;
  }
}
