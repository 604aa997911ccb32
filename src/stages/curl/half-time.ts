import type { Attempt } from '../../proxy/attempt.js';
import type { Pace } from './pace.js';

interface SecondTry {
  isNeeded: () => boolean;
  start: () => void;
}

/** The middle of a check's deadline, when requests that are still unanswered get a second try beside them. */
export class HalfTime {
  readonly #planned: SecondTry[] = [];

  constructor(
    private readonly attempt: Attempt,
    private readonly pace: Pace,
  ) {}

  /** Nothing is started if the middle has passed already, or if the attempt ends first. */
  plan(secondTry: SecondTry): void {
    if (this.#leftMs() > 0 && this.#planned.push(secondTry) === 1) void this.#startWhenDue();
  }

  async #startWhenDue(): Promise<void> {
    const { attempt, pace } = this;
    // A pause of the clock moves the middle on.
    while (this.#leftMs() > 0) if (!(await attempt.wait(this.#leftMs()))) return;
    const planned = this.#planned.splice(0);
    if (pace.full && planned.some(({ isNeeded }) => isNeeded())) await attempt.pauseFor(pace.secondTry());
    for (const { isNeeded, start } of planned) if (!attempt.cause && isNeeded()) start();
  }

  #leftMs(): number {
    return this.attempt.startedAt + this.attempt.timeoutMs / 2 - performance.now();
  }
}
