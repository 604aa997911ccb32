import type { Status } from '../result/result.js';
import { RECHECK_GROUP } from './claims.js';
import { advanceRevision } from './database.js';
import { deleteProxies } from './forget.js';
import type { Database } from './sqlite.js';

const BATCH = 2000;

/**
 * Deletes a batch of the checks from before `oldest`, and returns whether more are left. A proxy that does not work is
 * deleted when its last check expires. One call holds the lock only briefly.
 */
export function pruneSome(db: Database, oldest: number): boolean {
  if (!db.prepare('SELECT 1 FROM checks WHERE at < ?').get(oldest)) return false;
  const expire = db.prepare<[number], { proxy: number; status: Status }>(
    `DELETE FROM checks WHERE (proxy, envelope) IN (SELECT proxy, envelope FROM checks WHERE at < ? LIMIT ${BATCH})
     RETURNING proxy, status`,
  );
  const tally = db.prepare('UPDATE proxies SET verdicts = verdicts - ?, passes = passes - ? WHERE id = ?');
  const isSpent = db.prepare(
    `SELECT 1 FROM proxies WHERE id = ? AND status != 'ok' AND NOT EXISTS (SELECT 1 FROM checks WHERE proxy = id)`,
  );
  // A proxy stays in the group that last listed it, however long it has only been rechecked since.
  const leaveOldGroups = db.prepare(
    `DELETE FROM members WHERE proxy = @proxy AND at < @oldest
       AND at < (SELECT max(at) FROM members WHERE proxy = @proxy AND groupid != '${RECHECK_GROUP}')`,
  );

  const prune = db.transaction(() => {
    const checks = expire.all(oldest);
    for (const { proxy, status } of checks) tally.run(Number(status !== 'unknown'), Number(status === 'ok'), proxy);
    const proxies = [...new Set(checks.map(({ proxy }) => proxy))];
    for (const proxy of proxies) leaveOldGroups.run({ proxy, oldest });
    const spent = proxies.filter((proxy) => isSpent.get(proxy));
    deleteProxies(db, spent);
    for (const table of ['runs', 'forgotten']) db.prepare(`DELETE FROM ${table} WHERE at < ?`).run(oldest);
    advanceRevision(db);
    return checks.length === BATCH;
  });
  return prune.immediate();
}
