const KEPT = 24;
const TOO_MANY = 4;
const SET_ASIDE_MS = 60_000;

/**
 * How a judge treats proxies that work. Direct requests are too few to show a judge that fails now and then, and
 * never show one that turns only proxies away. This decides which judge is asked first, and excuses no failure.
 */
export class Reputation {
  #failed: boolean[] = [];
  #setAsideAt = -Infinity;

  get isPoor(): boolean {
    return performance.now() - this.#setAsideAt < SET_ASIDE_MS;
  }

  /** A request has `failed` if it got an error, and the same proxy then got an answer from another judge. */
  note(failed: boolean): void {
    this.#failed = [...this.#failed.slice(1 - KEPT), failed];
    if (this.#failed.filter(Boolean).length < TOO_MANY) return;
    this.#failed = [];
    this.#setAsideAt = performance.now();
  }
}
