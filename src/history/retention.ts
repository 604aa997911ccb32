import type { Database } from 'better-sqlite3';
import type { Status } from '../result/result.js';

const BATCH = 2000;

/**
 * Forgets some of the checks from before `oldest`, and each proxy that does not work and so loses its last check.
 * Returns whether more are left. One call holds the lock only briefly.
 */
export function pruneSome(db: Database, oldest: number): boolean {
  if (!db.prepare('SELECT 1 FROM checks WHERE at < ?').get(oldest)) return false;
  const forget = db.prepare<[number], { proxy: number; status: Status }>(
    `DELETE FROM checks WHERE (proxy, envelope) IN (SELECT proxy, envelope FROM checks WHERE at < ? LIMIT ${BATCH})
     RETURNING proxy, status`,
  );
  const tally = db.prepare(
    'UPDATE proxies SET revision = ?, verdicts = verdicts - ?, passes = passes - ? WHERE id = ?',
  );
  const remove = db.prepare(
    `DELETE FROM proxies WHERE id = ? AND status != 'ok' AND NOT EXISTS (SELECT 1 FROM checks WHERE proxy = id)`,
  );
  const leftovers = ['results', 'claims'].map((table) => db.prepare(`DELETE FROM ${table} WHERE proxy = ?`));

  const prune = db.transaction(() => {
    const revision = db.prepare('UPDATE clock SET revision = revision + 1 RETURNING revision').pluck().get();
    const checks = forget.all(oldest);
    let removed = 0;
    for (const { proxy, status } of checks) {
      tally.run(revision, Number(status !== 'unknown'), Number(status === 'ok'), proxy);
      if (remove.run(proxy).changes === 0) continue;
      for (const statement of leftovers) statement.run(proxy);
      removed++;
    }
    db.prepare('UPDATE clock SET removals = removals + ?').run(removed);
    db.prepare('DELETE FROM runs WHERE at < ?').run(oldest);
    return checks.length === BATCH;
  });
  return prune.immediate();
}
