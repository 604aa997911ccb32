// The waits that `up` plans between checks. They are stored, since any process that stores a verdict needs them.
import { UNIT_MS } from '../common/duration.js';
import type { Database } from './sqlite.js';

/** A proxy is no longer checked once its wait would be doubled this often. */
export const MAX_FAILURES = 6;
/** How often `up` stores its intervals again, to show that it still runs. */
export const RENEW_INTERVALS_MS = 60_000;
const LAPSE_MS = 10 * RENEW_INTERVALS_MS;

/** In milliseconds. */
export interface Intervals {
  heartbeat?: number | null;
  recheck?: number | null;
}

/** How often each of a proxy's waits is doubled. Null if it gets no such check. */
export interface Backoffs {
  backoff: number | null;
  beatBackoff: number | null;
}

export function storeIntervals(db: Database, { heartbeat, recheck }: Intervals): void {
  const whole = (ms?: number | null) => (ms ? Math.ceil(ms) : null);
  db.prepare('INSERT OR REPLACE INTO intervals (rowid, heartbeat, recheck, at) VALUES (1, ?, ?, ?)').run(
    whole(heartbeat),
    whole(recheck),
    Date.now(),
  );
}

/**
 * Returns the function that gives the intervals for a verdict of that time. There are none once `up` has been gone for
 * a while.
 */
export function intervalReader(db: Database): (at: number) => Intervals {
  const read = db.prepare<[number], Intervals>('SELECT heartbeat, recheck FROM intervals WHERE at >= ?');
  return (at) => read.get(at - LAPSE_MS) ?? {};
}

/** Each failure in a row doubles the wait for the next check. Infinity if there is no next. */
export function waitAfter(backoff: number | null, intervalMs?: number | null): number {
  return intervalMs && backoff !== null && backoff < MAX_FAILURES ? intervalMs * 2 ** backoff : Infinity;
}

export function plannedWaitMs({ backoff, beatBackoff }: Backoffs, { heartbeat, recheck }: Intervals): number {
  return Math.min(waitAfter(backoff, recheck), waitAfter(beatBackoff, heartbeat));
}

/** How long a verdict counts towards availability. After that, the proxy's time is unobserved. */
export function validForMs(backoffs: Backoffs, intervals: Intervals): number {
  const waitMs = plannedWaitMs(backoffs, intervals);
  return waitMs === Infinity ? UNIT_MS.d : 2 * waitMs;
}
