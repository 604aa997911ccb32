import { ProxyFailure } from './failure.js';

interface Endable {
  end(cause: Error): void;
}

const NO_LONGER_NEEDED = new ProxyFailure('timeout', 'its answer was no longer needed', { certain: true });

/** A deadline, and everything that was opened under it. Ending it ends them all, with the same cause. */
export class Attempt implements Endable {
  /** Set once it has ended. */
  cause: Error | null = null;
  readonly #open: Endable[] = [];
  readonly #whole: Attempt;
  #startedAt = 0;
  #timer: NodeJS.Timeout | undefined;
  #pauses = 0;
  #pausedAt = 0;

  private constructor(
    readonly timeoutMs: number,
    parent?: Attempt,
  ) {
    this.#whole = parent ? parent.#whole : this;
  }

  static start(timeoutMs: number): Attempt {
    const attempt = new Attempt(timeoutMs);
    attempt.#startedAt = performance.now();
    attempt.#expireIn(timeoutMs);
    return attempt;
  }

  /** As `performance.now()`, moved on by any time that did not count. */
  get startedAt(): number {
    return this.#whole.#startedAt;
  }

  /** A part that can be ended by itself, under the same deadline. */
  branch(): Attempt {
    const branch = new Attempt(this.timeoutMs, this);
    this.own(branch);
    return branch;
  }

  own(thing: Endable): void {
    if (this.cause) thing.end(this.cause);
    else this.#open.push(thing);
  }

  /** Resolves after `ms`, or as soon as the attempt has ended: true for the former. */
  wait(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      // Node keeps a list of timers for each distinct delay, so whole milliseconds are much cheaper.
      const timer = setTimeout(resolve, Math.max(0, Math.ceil(ms)), true);
      this.own({
        end: () => {
          clearTimeout(timer);
          resolve(false);
        },
      });
    });
  }

  /** Stops the clock during a wait that is of our own making. */
  async pauseFor(turn: Promise<void>): Promise<void> {
    const whole = this.#whole;
    if (whole.#pauses++ === 0) whole.#pausedAt = performance.now();
    clearTimeout(whole.#timer);
    await turn;
    if (--whole.#pauses > 0 || whole.cause) return;
    const usedMs = whole.#pausedAt - whole.#startedAt;
    whole.#startedAt = performance.now() - usedMs;
    whole.#expireIn(Math.max(0, Math.ceil(this.timeoutMs - usedMs)));
  }

  end(cause: Error = NO_LONGER_NEEDED): void {
    if (this.cause) return;
    this.cause = cause;
    clearTimeout(this.#timer);
    for (const thing of this.#open.splice(0)) thing.end(cause);
  }

  /** Ends the whole attempt because our side failed. */
  spoil(error: Error): void {
    this.#whole.end(error);
  }

  /** Throws if our side failed or was stopped, in which case nothing that the attempt saw counts. */
  assertSound(): void {
    if (this.cause && !(this.cause instanceof ProxyFailure)) throw this.cause;
  }

  #expireIn(ms: number): void {
    // Replies that arrived while we were busy are read before the deadline is called.
    this.#timer = setTimeout(() => setImmediate(() => this.#expire()), ms);
  }

  #expire(): void {
    if (this.#pauses === 0)
      this.end(new ProxyFailure('timeout', `no complete answer within ${this.timeoutMs / 1000} s`));
  }
}
