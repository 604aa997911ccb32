import { readFileSync } from 'node:fs';
import { Condition } from '../common/async.js';
import { formatDuration } from '../common/duration.js';
import type { Log } from '../common/log.js';
import { Semaphore } from '../common/semaphore.js';
import { grouped } from '../common/text.js';
import { Throttle } from '../common/throttle.js';
import { allowed, DEFAULT_CEILING, firstPace, nextPace, type Pace, type Signals, type Trouble } from './controller.js';
import type { Monitor } from './own-side-monitor.js';

export interface WindowOptions {
  monitor: Monitor;
  /** The most that the user allows. */
  concurrency: number | undefined;
  /** How long our network may be down before checks are given up. Infinity waits for ever. */
  patienceMs: number;
  log: Log;
}

const CAUSES: Record<Trouble, string> = {
  network: 'our network is losing connections',
  'event-loop': 'this process is too busy',
  sockets: 'this machine has run out of sockets',
};
const REPEAT_WARNING_MS = 60_000;
/** For the standard streams, the queue, look-ups, judges, databases and Chrome. */
const RESERVED_FILES = 96;

/** The slots in which checks run. The controller decides how many there are. */
export class Window {
  readonly slots: Semaphore;
  /** Set while our network has been down for longer than is worth waiting. */
  failure: string | null = null;
  readonly #ceiling: number;
  readonly #changed = new Condition();
  readonly #warnings = new Throttle<Trouble>(REPEAT_WARNING_MS);
  #pace: Pace;
  #pausedAt = 0;

  constructor(private readonly options: WindowOptions) {
    // A check mostly has one socket, and several only while its proxy is silent.
    const fits = Math.max(8, Math.floor((openFileLimit() - RESERVED_FILES) / 2));
    this.#ceiling = Math.min(options.concurrency ?? DEFAULT_CEILING, fits);
    this.#pace = firstPace(this.#ceiling);
    this.slots = new Semaphore(this.size);
    options.monitor.onReport = (signals) => this.#adjust(signals);
  }

  get size(): number {
    return Math.floor(this.#pace.window);
  }

  /** Resolves when checks may start, when they are given up, or when the signal aborts. */
  async whenOpen(signal: AbortSignal): Promise<void> {
    while (this.#pace.paused && !this.failure && !signal.aborted) await this.#changed.wait();
  }

  close(): void {
    this.failure ??= 'the run has ended';
    this.#changed.notifyAll();
  }

  #adjust(signals: Omit<Signals, 'running'>): boolean {
    const [before, running, { nowMs, isDraining }] = [this.#pace, this.slots.used, signals];
    const pace = (this.#pace = nextPace(before, { ...signals, running }, this.#ceiling));
    if (!before.paused) this.#pausedAt = nowMs;
    if (pace.cut && pace.cut !== before.cut) this.#warn(pace.cut.cause);

    const downMs = pace.paused ? nowMs - this.#pausedAt : 0;
    this.failure =
      downMs > this.options.patienceMs
        ? `our own network lost its control connections to the judges for ${formatDuration(downMs)}`
        : null;
    this.slots.resize(this.failure ? this.size : isDraining ? 0 : allowed(pace, running));
    this.#changed.notifyAll();
    return pace.paused || isDraining;
  }

  #warn(cause: Trouble): void {
    if (!this.#warnings.passes(cause)) return;
    this.options.log.warn(
      { window: this.size },
      `slowing down to ${grouped(this.size)} checks at once: ${CAUSES[cause]}`,
    );
  }
}

/** Where it cannot be read, the limit is found by running into it. */
function openFileLimit(): number {
  try {
    return Number(/^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}
