/** Adds up stretches of time by period. A stretch costs the same however many periods it covers. */
export class PeriodSums {
  /** For each period: the time from each edge in it to its end, and how many more stretches are open after it than before. */
  readonly #periods: { ms: number; opened: number }[];

  constructor(
    private readonly start: number,
    private readonly periodMs: number,
    length: number,
  ) {
    this.#periods = Array.from({ length }, () => ({ ms: 0, opened: 0 }));
  }

  add(from: number, to: number): void {
    if (to <= from) return;
    this.#addEdge(from, 1);
    this.#addEdge(to, -1);
  }

  /** The milliseconds in each period. */
  sums(): number[] {
    let open = 0;
    return this.#periods.map(({ ms, opened }) => {
      const sum = open * this.periodMs + ms;
      open += opened;
      return sum;
    });
  }

  #addEdge(at: number, sign: 1 | -1): void {
    const index = Math.floor((at - this.start) / this.periodMs);
    const period = this.#periods[index];
    if (!period) return;
    period.ms += sign * (this.start + (index + 1) * this.periodMs - at);
    period.opened += sign;
  }
}
