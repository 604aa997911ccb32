import { advanceRevision } from './database.js';
import type { Database } from './sqlite.js';

/** A clock that is being adjusted may step back by this much. */
const SLACK_MS = 1000;
/** Older than any result that is still on its way to the history. */
const TAKEN_FOR_AGE_MS = 600_000;
const TIMES = {
  proxies: ['checked', 'tried_at', 'reported', 'beat_at', 'missed_at', 'wanted', 'retired'],
  checks: ['at'],
  members: ['at', 'joined', 'withdrawn'],
  events: ['at'],
  rosters: ['at'],
  claims: ['at'],
  forgotten: ['at'],
};

/**
 * After the clock has been set back, stored times lie in the future. They would beat every new verdict and hold up the
 * rechecks, so they are moved into the past, in their order. Call it inside a transaction.
 */
export function moveFutureTimesBack(db: Database): void {
  const now = Date.now();
  const latest = db
    .prepare<[], number | null>(
      `SELECT max(at) FROM (SELECT max(at) AS at FROM checks UNION ALL SELECT max(checked) FROM proxies
         UNION ALL SELECT max(at) FROM claims UNION ALL SELECT max(beat_at) FROM proxies WHERE beat_backoff = 0)`,
    )
    .pluck()
    .get();
  if (!latest || latest <= now + SLACK_MS) return;
  for (const [table, columns] of Object.entries(TIMES)) {
    for (const column of columns)
      db.prepare(`UPDATE ${table} SET ${column} = ${column} - ? WHERE ${column} > ?`).run(
        latest - now + TAKEN_FOR_AGE_MS,
        now,
      );
  }
  // Nothing says how long the clock was wrong, so that time counts as unobserved.
  db.prepare('DELETE FROM spans WHERE first > ?').run(now);
  db.prepare('UPDATE spans SET last = ?1, until = ?1, stands = 0 WHERE last > ?1').run(now);
  advanceRevision(db);
}
