const BEAT_MS = 10;
/** Enough for a request of a minute. */
const KEPT_BEATS = 6000;

/** Shows how long a reply may have lain in its socket while our process was busy. Times are `performance.now()`. */
export class Pulse {
  readonly #beats: number[] = [];
  #timer: NodeJS.Timeout | undefined;
  #users = 0;

  /** Starts the timer, which runs while any caller needs it. Returns the function that ends this caller's need. */
  watch(): () => void {
    if (this.#users++ === 0) {
      this.#beats.push(performance.now(), performance.now());
      this.#timer = setInterval(() => this.#beat(), BEAT_MS);
    }
    return () => {
      if (--this.#users === 0) clearInterval(this.#timer);
    };
  }

  /**
   * The longest that bytes read at this time can have waited in their socket. Node reads its sockets between any two
   * ticks.
   */
  lateMs(readAt: number): number {
    const beforeLast = this.#beats[this.#beats.findLastIndex((at) => at <= readAt) - 1] ?? readAt;
    return Math.max(0, Math.round(readAt - beforeLast - 2 * BEAT_MS));
  }

  #beat(): void {
    if (this.#beats.push(performance.now()) > 2 * KEPT_BEATS) this.#beats.splice(0, KEPT_BEATS);
  }
}
