// A group's proxies as they stand now, with what their heartbeats have shown since their last full check.
import { intervalReader, plannedWaitMs, type Backoffs } from '../history/intervals.js';
import { parseResult } from '../history/row.js';
import type { Database } from '../history/sqlite.js';
import { exitsSeen } from '../result/comparison.js';
import type { Subject } from './assessment.js';

export interface WatchedProxy extends Subject {
  id: number;
  /** Set if its next verdict is overdue because we could not check. It then counts as `unknown`. */
  isOverdue: boolean;
}

export interface SubjectOptions {
  /** How long after its verdict has lapsed the next may still be under way. */
  graceMs: number;
  /** Sampled exits take the whole Result to find. */
  withExits: boolean;
}

type Row = Omit<Subject, 'isHosting' | 'isMisplaced' | 'exits'> &
  Backoffs & {
    id: number;
    reason: string | null;
    notHosting: number | null;
    inClaimedCountry: number | null;
    until: number | null;
    result: string | null;
  };

/** With no group, all proxies that are not retired. */
export function subjectsOf(
  db: Database,
  group: string | undefined,
  { graceMs, withExits }: SubjectOptions,
): WatchedProxy[] {
  const now = Date.now();
  const intervals = intervalReader(db)(now);
  const source =
    group === undefined
      ? 'proxies WHERE retired IS NULL'
      : 'members CROSS JOIN proxies ON id = proxy WHERE groupid = ? AND withdrawn IS NULL';
  const rows = db
    .prepare<string[], Row>(
      `SELECT id, status, reason, anonymity, coalesce(beat_latency, latency) AS latencyMs, notHosting, inClaimedCountry,
         recent_tried AS tried, recent_failed AS failed, backoff, beat_backoff AS beatBackoff,
         (SELECT until FROM spans WHERE spans.proxy = id ORDER BY first DESC LIMIT 1) AS until,
         (SELECT result FROM results WHERE ${Number(withExits)} AND status = 'ok' AND results.proxy = id) AS result
       FROM ${source}`,
    )
    .all(...(group === undefined ? [] : [group]));
  return rows.map((row) => {
    const { id, anonymity, latencyMs, tried, failed, result } = row;
    // A proxy for which no check is planned keeps its last verdict.
    const hasLapsed = row.until !== null && row.until + graceMs < now && plannedWaitMs(row, intervals) < Infinity;
    const isOverdue = row.status === 'unknown' ? row.reason !== null : hasLapsed;
    return {
      ...{ id, anonymity, latencyMs, tried, failed, isOverdue },
      status: isOverdue ? 'unknown' : row.status,
      isHosting: row.notHosting === 0,
      isMisplaced: row.inClaimedCountry === 0,
      exits: result === null ? [] : exitsSeen(parseResult(result)),
    };
  });
}
