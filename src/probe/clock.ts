/** A check's own time: milliseconds since it began. */
export class Clock {
  readonly #originAt = performance.now();

  /** A time of `performance.now()` as the record has it. */
  ms(at = performance.now()): number {
    return Math.round(at - this.#originAt);
  }

  /** The other way round. */
  at(ms: number): number {
    return this.#originAt + ms;
  }
}
