// On a slow line our own checks fill the router's queue, and a proxy's latency would include the wait in it. The control
// connections wait in the same queue, so they show it.
import { performance as eventLoop } from 'node:perf_hooks';
import { pause } from '../common/async.js';
import { Semaphore } from '../common/semaphore.js';

interface RoundTrip {
  target: string;
  startedAt: number;
  busyBeforeMs: number;
  /** Set once it has ended. Our process's own delay is left out. */
  tookMs?: number;
}

/** A round trip counts as queued if it took this much longer than the quickest one, and at least 1.5 times as long. */
const QUEUE = { atLeastMs: 40, share: 0.5 };
const KEPT_ROUND_TRIPS = 256;
/** Requests that wait for a quiet line start one by one, or they would fill it again. */
const START_GAP_MS = 40;
const PATIENCE_MS = 30_000;

/** The queue on our own line. Times are `performance.now()`. */
export class Line {
  readonly #roundTrips: RoundTrip[] = [];
  readonly #quickestMs = new Map<string, number>();
  readonly #oneByOne = new Semaphore(1);
  #waiting = 0;

  /** `onStaysFull` hears that the queue did not empty, though no new check was started. */
  constructor(private readonly onStaysFull: () => void) {}

  /** Whether requests are waiting for the queue to empty. */
  get isDraining(): boolean {
    return this.#waiting > 0;
  }

  /** Notes that a control connection begins. Gives the function that notes its end. */
  time(target: string): (hasAnswered: boolean) => void {
    const trip: RoundTrip = { target, startedAt: performance.now(), busyBeforeMs: busyMs() };
    if (this.#roundTrips.push(trip) > KEPT_ROUND_TRIPS) this.#roundTrips.shift();
    return (hasAnswered) => {
      const wholeMs = performance.now() - trip.startedAt;
      trip.tookMs = idleMsOf(trip);
      if (hasAnswered) this.#quickestMs.set(target, Math.min(wholeMs, this.#quickestMs.get(target) ?? Infinity));
    };
  }

  /** The longest wait in the queue since that time, or 0. */
  queuedMs(from: number): number {
    const lastBefore = this.#roundTrips.findLastIndex(({ startedAt }) => startedAt <= from);
    return Math.max(0, ...this.#roundTrips.slice(Math.max(0, lastBefore)).map((trip) => this.#waitOf(trip)));
  }

  /** Resolves when the queue is empty, or when that is not worth waiting for. */
  async whenQuiet(signal: AbortSignal): Promise<void> {
    this.#waiting++;
    await this.#oneByOne.run(async () => {
      const giveUpAt = performance.now() + PATIENCE_MS;
      do await pause(START_GAP_MS, signal);
      while (this.#hasQueue && !signal.aborted && performance.now() < giveUpAt);
      if (!this.#hasQueue || signal.aborted) return;
      // The queue did not empty, so our checks are not its cause. The delay counts as the line's usual one from now on.
      this.#quickestMs.clear();
      this.onStaysFull();
    });
    this.#waiting--;
  }

  get #hasQueue(): boolean {
    return this.queuedMs(this.#roundTrips.findLast(({ tookMs }) => tookMs !== undefined)?.startedAt ?? 0) > 0;
  }

  #waitOf(trip: RoundTrip): number {
    const quickestMs = this.#quickestMs.get(trip.target) ?? Infinity;
    const waitMs = (trip.tookMs ?? idleMsOf(trip)) - quickestMs;
    return waitMs > Math.max(QUEUE.atLeastMs, QUEUE.share * quickestMs) ? Math.round(waitMs) : 0;
  }
}

/** Time in which our process was busy is left out, since the answer may already have arrived. */
function idleMsOf({ startedAt, busyBeforeMs }: RoundTrip): number {
  return performance.now() - startedAt - (busyMs() - busyBeforeMs);
}

function busyMs(): number {
  return eventLoop.eventLoopUtilization().active;
}
