import { setImmediate } from 'node:timers/promises';
import { Figures, type GroupFigures } from '../../result/comparison.js';
import { RECHECK_GROUP } from '../members.js';
import type { History } from '../history.js';
import type { Database } from '../sqlite.js';
import { countsOf } from './counts.js';
import { IN_GROUPS, type Query } from './select.js';

export interface StoredGroup {
  id: string;
  proxies: number;
  /** Unix milliseconds of its latest check. */
  at: number;
}

const MAX_GROUPS = 200;
/** Results between turns of the event loop. */
const CHUNK = 1000;

/** The user's groups, the last checked first. */
export function groupsIn(db: Database): StoredGroup[] {
  return db
    .prepare<[string], StoredGroup>(
      `SELECT groupid AS id, count(*) - count(withdrawn) AS proxies, max(at) AS at FROM members WHERE groupid != ?
       GROUP BY groupid ORDER BY 3 DESC, 1 LIMIT ${MAX_GROUPS}`,
    )
    .all(RECHECK_GROUP);
}

/** Every vantage that a check came from, or only those that the proxies of a group were sent to. */
export function vantagesIn(db: Database, group?: string): string[] {
  if (group === undefined) return db.prepare<[], string>('SELECT name FROM vantages ORDER BY 1').pluck().all();
  return db
    .prepare<[string], string>(
      `SELECT DISTINCT vantage FROM members CROSS JOIN proxies ON id = proxy WHERE groupid = ? AND sent AND withdrawn IS NULL ORDER BY 1`,
    )
    .pluck()
    .all(group);
}

/**
 * Sums up the latest Results of a group's proxies, from one vantage or from all. Only the working ones are read; the
 * rest are just counted.
 */
export async function figuresOf(
  history: History,
  group: string,
  vantage?: string,
  figures = new Figures(),
): Promise<GroupFigures> {
  const query: Query = { group, vantage: vantage === undefined ? undefined : [vantage] };
  const { unsafe = 0, dead = 0, unknown = 0 } = countsOf(history.db, query).status;
  let read = 0;
  for (const result of history.results({ ...query, status: ['ok'] })) {
    figures.add(result);
    if (++read % CHUNK === 0) await setImmediate();
  }
  return { ...figures.summary(), unsafe, dead, unknown, total: read + unsafe + dead + unknown };
}

/** Whether a group ever held a proxy that is still kept, or has a source. */
export function hasGroup(db: Database, group: string): boolean {
  return (
    db
      .prepare('SELECT 1 FROM members WHERE groupid = ?1 UNION ALL SELECT 1 FROM rosters WHERE groupid = ?1')
      .get(group) !== undefined
  );
}

/** The user's groups that hold a proxy, by name. */
export function groupsOf(db: Database, proxy: number): string[] {
  return db
    .prepare<[number, string], string>(
      'SELECT groupid FROM members WHERE proxy = ? AND groupid != ? AND withdrawn IS NULL ORDER BY 1',
    )
    .pluck()
    .all(proxy, RECHECK_GROUP);
}

/** How many proxies of these groups were checked for some other group more lately. */
export function countCheckedElsewhere(db: Database, groups: readonly string[]): number {
  const lastChecks = `SELECT proxy, max(at) AS at FROM members WHERE ${IN_GROUPS} GROUP BY proxy`;
  const later = 'SELECT 1 FROM members WHERE proxy = own.proxy AND at > own.at AND groupid != ?';
  return db
    .prepare(`SELECT count(*) FROM (${lastChecks}) AS own WHERE EXISTS (${later})`)
    .pluck()
    .get(JSON.stringify(groups), RECHECK_GROUP) as number;
}
