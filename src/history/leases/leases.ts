// Leases and rests: who may be handed which proxy, in each scope.
import { randomUUID } from 'node:crypto';
import { onlyWorking } from '../../result/filter.js';
import type { Result } from '../../result/result.js';
import type { Entry } from '../entry.js';
import { heldUntil, select, type Query } from '../pool/select.js';
import { loginOf } from '../row.js';
import type { Database } from '../sqlite.js';
import { Holds, type Lease } from './holds.js';
import { SharedCommit } from './shared-commit.js';
import { LeaseOrder } from './lease-order.js';

export type Terms = Pick<Lease, 'scope' | 'key' | 'ttl'>;

export interface Granted {
  lease: Lease;
  entry: Entry;
  /** Whether the exit has changed since the last answer for this lease or key. */
  exitChanged: boolean;
}

/** `freeAt` is when the first match will be free. It is null if nothing matches. */
export interface Refused {
  freeAt: number | null;
}

/** These figures vary from check to check, so a key keeps its proxy even if one no longer matches. */
const WITHOUT_FIGURES: Query = {
  ...{ maxLatency: undefined, minScore: undefined, minSuccess: undefined },
  ...{ minAvailability: undefined, maxAge: undefined },
};

/** The proxies that may be handed out for use, if no one holds them. */
export function usable(query: Query): Query {
  return { ...query, status: onlyWorking(query.status), unreported: true };
}

/** Every change takes the file's write lock before it reads, so any number of processes may share one history. */
export class Leases {
  readonly #holds: Holds;
  readonly #order: LeaseOrder;
  readonly #commit: SharedCommit;

  constructor(
    private readonly db: Database,
    private readonly entryOf: (id: number) => Entry | null,
  ) {
    this.#holds = new Holds(db);
    this.#order = new LeaseOrder(db);
    this.#commit = new SharedCommit(db);
  }

  take(filters: Query, terms: Terms): Promise<Granted | Refused> {
    const { scope, key } = terms;
    const query = usable({ ...filters, uniqueExits: false });
    return this.#commit.run(() => {
      const last = key === null ? undefined : this.#holds.lastOfKey(scope, key);
      const id = (last && this.#likeTheLast(last, query, scope)) ?? this.#order.next({ ...query, free: { scope } });
      const entry = id === undefined ? null : this.entryOf(id);
      if (!entry) return { freeAt: this.#freeAt(query, scope) };

      const current = last && this.#holds.lease(last.lease);
      const kept = current?.proxy === entry.id ? current : undefined;
      if (current && !kept) this.#holds.end(current.lease);
      this.#order.noteLeased(entry.id);
      // Two callers may share a key, and one must not cut the other's time short.
      const until = Math.max(kept?.until ?? 0, Date.now() + terms.ttl);
      return this.#grant(entry, { ...terms, lease: kept?.lease ?? randomUUID(), until }, last);
    });
  }

  renew(id: string): Promise<Granted | 'ended' | 'failed'> {
    return this.#commit.run(() => {
      const lease = this.#holds.lease(id);
      if (!lease) return 'ended';
      const entry = this.#order.leasedIfMatching(lease.proxy, usable({})) !== undefined && this.entryOf(lease.proxy);
      if (entry && !this.#holds.isResting(lease.scope, loginOf(entry.result)))
        return this.#grant(entry, { ...lease, until: Math.max(lease.until, Date.now() + lease.ttl) }, lease);
      this.#holds.end(id);
      return 'failed';
    });
  }

  end(id: string): Promise<void> {
    return this.#commit.run(() => this.#holds.end(id));
  }

  /** A shorter rest does not end a longer one. */
  rest({ id, result }: Entry, scope: string, until: number): Promise<void> {
    return this.#commit.run(() => this.#holds.putRest(scope, id, loginOf(result), until));
  }

  active(most: number): { leases: Lease[]; total: number } {
    return this.#holds.leases(most);
  }

  /** The key's own proxy, or else one with the exit that it had. */
  #likeTheLast({ proxy, lease, exit }: Pick<Lease, 'proxy' | 'lease' | 'exit'>, query: Query, scope: string) {
    const free = { scope, except: lease };
    if (this.#order.leasedIfMatching(proxy, { ...query, ...WITHOUT_FIGURES, free }) !== undefined) return proxy;
    return exit === null ? undefined : this.#order.next({ ...query, free, ownExit: exit });
  }

  #grant(entry: Entry, given: Omit<Lease, 'proxy' | 'exit'>, last?: Pick<Lease, 'proxy' | 'exit'>): Granted {
    const lease = { ...given, proxy: entry.id, exit: ownExitOf(entry.result) };
    this.#holds.putLease(lease, loginOf(entry.result));
    const exitChanged =
      last !== undefined && (last.exit !== lease.exit || (lease.exit === null && last.proxy !== entry.id));
    return { lease, entry, exitChanged };
  }

  #freeAt(query: Query, scope: string): number | null {
    const [until, matches] = [heldUntil({ scope }), select(query)];
    const first = this.db.prepare<unknown[], number | null>(`SELECT min(${until.text}) ${matches.text}`).pluck();
    return first.get(...until.values, ...matches.values) ?? null;
  }
}

function ownExitOf({ rotating, exitIp }: Result): string | null {
  return rotating ? null : exitIp;
}
