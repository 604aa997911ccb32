import type { Status } from '../result/result.js';
import { RECHECK_GROUP } from './members.js';
import { advanceRevision } from './database.js';
import { deleteProxies } from './forget.js';
import type { Database } from './sqlite.js';

const BATCH = 2000;

/**
 * Deletes a batch of what is from before `oldest`, and returns whether more is left. One call holds the lock only briefly.
 */
export function pruneSome(db: Database, oldest: number): boolean {
  return pruneChecks(db, oldest) || pruneWatchRows(db, oldest);
}

/** A proxy that does not work is deleted when its last check expires, unless a source lists it or it was retired lately. */
function pruneChecks(db: Database, oldest: number): boolean {
  if (!db.prepare('SELECT 1 FROM checks WHERE at < ?').get(oldest)) return false;
  const expire = db.prepare<[number], { proxy: number; status: Status }>(
    `DELETE FROM checks WHERE (proxy, envelope) IN (SELECT proxy, envelope FROM checks WHERE at < ? LIMIT ${BATCH})
     RETURNING proxy, status`,
  );
  const tally = db.prepare('UPDATE proxies SET verdicts = verdicts - ?, passes = passes - ? WHERE id = ?');
  const isSpent = db.prepare(
    `SELECT 1 FROM proxies WHERE id = ? AND status != 'ok' AND pace IS NULL AND retired IS NULL
       AND NOT EXISTS (SELECT 1 FROM checks WHERE proxy = id)
       AND NOT EXISTS (SELECT 1 FROM spans WHERE proxy = id AND status = 'ok' AND last >= ?)`,
  );
  // A proxy stays in the group that last listed it, however long it has only been rechecked since.
  const leaveOldGroups = db.prepare(
    `DELETE FROM members WHERE proxy = @proxy AND at < @oldest AND groupid NOT IN (SELECT groupid FROM rosters)
       AND at < (SELECT max(at) FROM members WHERE proxy = @proxy AND groupid != '${RECHECK_GROUP}' AND withdrawn IS NULL)`,
  );

  const prune = db.transaction(() => {
    const checks = expire.all(oldest);
    for (const { proxy, status } of checks) tally.run(Number(status !== 'unknown'), Number(status === 'ok'), proxy);
    const proxies = [...new Set(checks.map(({ proxy }) => proxy))];
    for (const proxy of proxies) leaveOldGroups.run({ proxy, oldest });
    const spent = proxies.filter((proxy) => isSpent.get(proxy, oldest));
    deleteProxies(db, spent);
    for (const table of ['runs', 'forgotten']) db.prepare(`DELETE FROM ${table} WHERE at < ?`).run(oldest);
    advanceRevision(db);
    return checks.length === BATCH;
  });
  return prune.immediate();
}

function pruneWatchRows(db: Database, oldest: number): boolean {
  const expired = (table: string, key: string, time: string) =>
    db.prepare<[number], unknown[]>(`SELECT ${key} FROM ${table} WHERE ${time} < ? LIMIT ${BATCH}`).raw().all(oldest);
  // These are found before the lock is taken, since two of them read a whole table.
  const proxies = expired('proxies', 'id', 'retired');
  const rows = [
    { table: 'events', key: 'id', time: 'at' },
    { table: 'spans', key: 'proxy, first', time: 'until' },
    { table: 'members', key: 'proxy, groupid', time: 'withdrawn' },
  ].map((kind) => ({ ...kind, keys: expired(kind.table, kind.key, kind.time) }));
  const sizes = [proxies.length, ...rows.map(({ keys }) => keys.length)];
  if (Math.max(...sizes) === 0) return false;

  db.transaction(() => {
    deleteProxies(db, expired('proxies', 'id', 'retired').flat() as number[]);
    for (const { table, key, time, keys } of rows) {
      const remove = db.prepare(`DELETE FROM ${table} WHERE (${key}) = (${key.replace(/\w+/g, '?')}) AND ${time} < ?`);
      for (const values of keys) remove.run(...values, oldest);
    }
    advanceRevision(db);
  }).immediate();
  return sizes.includes(BATCH);
}
