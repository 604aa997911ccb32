/** A check's own time: milliseconds since it began. */
export class Clock {
  readonly #originAt = performance.now();

  /** A time of `performance.now()` as the record has it. */
  ms(at = performance.now()): number {
    return Math.round(at - this.#originAt);
  }

  /** A time of the record as `performance.now()` has it. */
  at(ms: number): number {
    return this.#originAt + ms;
  }
}
