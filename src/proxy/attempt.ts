import { ProxyFailure } from './failure.js';

interface Endable {
  end(cause: Error): void;
}

/** A deadline, and everything that was opened under it. Ending it ends them all, with the same cause. */
export class Attempt implements Endable {
  /** Set once it has ended. */
  cause: Error | null = null;
  readonly #open = new Set<Endable>();
  readonly #timer: NodeJS.Timeout | undefined;

  private constructor(
    readonly startedAt: number,
    readonly timeoutMs: number,
    private readonly parent?: Attempt,
  ) {
    if (parent) return;
    // Replies that arrived while we were busy are read before the deadline is called.
    const expire = () => this.end(new ProxyFailure('timeout', `no complete answer within ${timeoutMs / 1000} s`));
    this.#timer = setTimeout(() => setImmediate(expire), timeoutMs);
  }

  static start(timeoutMs: number): Attempt {
    return new Attempt(performance.now(), timeoutMs);
  }

  /** A part that can be ended by itself, under the same deadline. */
  branch(): Attempt {
    const branch = new Attempt(this.startedAt, this.timeoutMs, this);
    this.own(branch);
    return branch;
  }

  own(thing: Endable): void {
    if (this.cause) thing.end(this.cause);
    else this.#open.add(thing);
  }

  /** Resolves after `ms`, or as soon as the attempt has ended: true for the former. */
  wait(ms: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.max(0, ms), true);
      this.own({
        end: () => {
          clearTimeout(timer);
          resolve(false);
        },
      });
    });
  }

  end(cause: Error = new ProxyFailure('timeout', 'its answer was no longer needed', { certain: true })): void {
    if (this.cause) return;
    this.cause = cause;
    clearTimeout(this.#timer);
    for (const thing of this.#open) thing.end(cause);
    this.#open.clear();
  }

  /** Ends the whole attempt because our side failed. */
  spoil(error: Error): void {
    if (this.parent) this.parent.spoil(error);
    else this.end(error);
  }

  /** Throws if our side failed or was stopped, in which case nothing that the attempt saw counts. */
  assertSound(): void {
    if (this.cause && !(this.cause instanceof ProxyFailure)) throw this.cause;
  }
}
