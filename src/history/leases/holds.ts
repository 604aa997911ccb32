// The rows of leases, rests and keys. leases.ts says what may be done with them.
import type { Database } from '../sqlite.js';

export interface Lease {
  lease: string;
  scope: string;
  key: string | null;
  proxy: number;
  ttl: number;
  until: number;
  /** The exit that its holder was last told of. Null for a rotating gateway. */
  exit: string | null;
}

/** For how long after its last lease a key still gets the same proxy. */
const KEY_KEPT_MS = 7 * 86_400_000;
const LEASE = 'SELECT lease, scope, key, proxy, ttl, until, told_exit AS exit FROM holds';

export class Holds {
  readonly #sql;

  constructor(db: Database) {
    this.#sql = {
      lease: db.prepare<[string, number], Lease>(`${LEASE} WHERE lease = ? AND until > ?`),
      leases: db.prepare<[number, number], Lease>(
        `${LEASE} WHERE lease IS NOT NULL AND until > ? ORDER BY until LIMIT ?`,
      ),
      count: db.prepare<[number], number>('SELECT count(lease) FROM holds WHERE until > ?').pluck(),
      ofKey: db.prepare<[string, string], Pick<Lease, 'proxy' | 'lease' | 'exit'>>(
        'SELECT proxy, lease, exit FROM lease_keys WHERE scope = ? AND key = ?',
      ),
      rests: db.prepare('SELECT 1 FROM holds WHERE scope = ? AND login = ? AND lease IS NULL AND until > ?'),
      put: db.prepare('INSERT OR REPLACE INTO holds VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)'),
      putKey: db.prepare('INSERT OR REPLACE INTO lease_keys VALUES (?, ?, ?, ?, ?, ?)'),
      end: db.prepare('DELETE FROM holds WHERE lease = ?'),
      pruneHolds: db.prepare('DELETE FROM holds WHERE until <= ?'),
      pruneKeys: db.prepare('DELETE FROM lease_keys WHERE until <= ?'),
    };
  }

  /** Undefined once it has ended. */
  lease(id: string): Lease | undefined {
    return this.#sql.lease.get(id, Date.now());
  }

  /** Those that end first. */
  leases(most: number): { leases: Lease[]; total: number } {
    return { leases: this.#sql.leases.all(Date.now(), most), total: this.#sql.count.get(Date.now()) ?? 0 };
  }

  lastOfKey(scope: string, key: string): Pick<Lease, 'proxy' | 'lease' | 'exit'> | undefined {
    return this.#sql.ofKey.get(scope, key);
  }

  isResting(scope: string, login: string): boolean {
    return this.#sql.rests.get(scope, login, Date.now()) !== undefined;
  }

  putLease({ lease, scope, key, proxy, ttl, until, exit }: Lease, login: string): void {
    this.#prune();
    this.#sql.put.run(scope, proxy, login, until, lease, key, ttl, exit, exit);
    if (key !== null) this.#sql.putKey.run(scope, key, proxy, lease, exit, until);
  }

  putRest(scope: string, proxy: number, login: string, until: number): void {
    this.#prune();
    this.#sql.put.run(scope, proxy, login, until, null, null, null, null, null);
  }

  end(lease: string): void {
    this.#sql.end.run(lease);
  }

  #prune(): void {
    this.#sql.pruneHolds.run(Date.now());
    this.#sql.pruneKeys.run(Date.now() - KEY_KEPT_MS);
  }
}
