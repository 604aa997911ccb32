// Which groups hold a proxy, and what follows from that for the proxy itself.
import type { Database } from './sqlite.js';

/** The group of every recheck and heartbeat. It is none of the user's groups. */
export const RECHECK_GROUP = 'recheck';

/** How the proxies of a source are checked while they fail. */
export type Pace = 'steady' | 'backoff';

/** Call its methods inside a transaction. */
export class Members {
  readonly #sql;

  constructor(db: Database) {
    this.#sql = prepare(db);
  }

  /**
   * Notes that a proxy was checked for a group. A job queued before the group's last sync is from an older list, and
   * adds nothing.
   */
  noteCheck(proxy: number, group: string, at: number, queuedAt: number | null): void {
    const syncedAt = this.#sql.syncedAt.get(group);
    const isOutdated = syncedAt !== undefined && queuedAt !== null && queuedAt < syncedAt;
    if (isOutdated) this.#sql.addWithdrawn.run(proxy, group, at);
    else this.#sql.add.run(proxy, group, at);
    if (group !== RECHECK_GROUP) this.refresh(proxy);
  }

  add(proxy: number, group: string, at: number): void {
    this.#sql.add.run(proxy, group, at);
    this.refresh(proxy);
  }

  withdraw(proxy: number, group: string, at: number): void {
    this.#sql.withdraw.run(at, proxy, group);
    this.refresh(proxy);
    this.#sql.endLastSpan.run(proxy, at);
  }

  /** A proxy is retired once every group that held it has withdrawn it. */
  refresh(proxy: number): void {
    this.#sql.refresh.run(proxy);
  }
}

function prepare(db: Database) {
  return {
    syncedAt: db.prepare<[string], number>('SELECT at FROM rosters WHERE groupid = ?').pluck(),
    add: db.prepare(
      `INSERT INTO members VALUES (?1, ?2, ?3, ?3, NULL)
       ON CONFLICT DO UPDATE SET at = max(at, ?3), joined = min(joined, ?3), withdrawn = NULL`,
    ),
    addWithdrawn: db.prepare(
      'INSERT INTO members VALUES (?1, ?2, ?3, ?3, ?3) ON CONFLICT DO UPDATE SET at = max(at, ?3)',
    ),
    withdraw: db.prepare('UPDATE members SET withdrawn = ? WHERE proxy = ? AND groupid = ?'),
    refresh: db.prepare(
      `UPDATE proxies SET retired = fresh.retired, pace = fresh.pace
       FROM (
         SELECT iif(count(withdrawn) = count(*), max(withdrawn), NULL) AS retired,
           max(pace) FILTER (WHERE withdrawn IS NULL) AS pace
         FROM members LEFT JOIN rosters USING (groupid) WHERE proxy = ?1 AND groupid != '${RECHECK_GROUP}'
       ) AS fresh
       WHERE id = ?1 AND (proxies.retired IS NOT fresh.retired OR proxies.pace IS NOT fresh.pace)`,
    ),
    endLastSpan: db.prepare(
      `UPDATE spans SET until = max(last, ?2), stands = max(0, ?2 - last)
       WHERE proxy = ?1 AND until > ?2 AND (SELECT retired FROM proxies WHERE id = ?1) IS NOT NULL`,
    ),
  };
}
