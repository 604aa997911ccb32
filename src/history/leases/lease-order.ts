// The order of leases: the matching proxy that was leased longest ago goes first.
import { select, type Query } from '../pool/select.js';
import type { Database } from '../sqlite.js';

type Candidate = [id: number, leased: number];

const CANDIDATES = 1000;
const MOST_QUERIES = 100;
/** Candidates are reused for this many times as long as their search took, so searching takes a twentieth of the time. */
const REUSED_FOR_SEARCHES = 20;
const QUICK_SEARCH_MS = 5;

/**
 * A search reads every match, which is slow in a large pool. So its first candidates serve the next leases too, and each is
 * checked again before it is given. A proxy that became free meanwhile waits for the next search.
 */
export class LeaseOrder {
  readonly #found = new Map<string, { candidates: Candidate[]; usableUntil: number }>();
  readonly #sql;

  constructor(private readonly db: Database) {
    this.#sql = {
      count: db.prepare<[], number>('UPDATE clock SET leases = leases + 1 RETURNING leases').pluck(),
      note: db.prepare('UPDATE proxies SET leased = ? WHERE id = ?'),
    };
  }

  /** Call it inside the transaction that stores the lease. */
  next(query: Query): number | undefined {
    const name = JSON.stringify(query);
    const { candidates = [], usableUntil = 0 } = this.#found.get(name) ?? {};
    while (performance.now() < usableUntil) {
      const [id, leased] = candidates.pop() ?? [];
      if (id === undefined) break;
      if (this.leasedIfMatching(id, query) === leased) return id;
    }
    return this.#search(query, name);
  }

  /** Moves the proxy to the end of the order. */
  noteLeased(id: number): void {
    this.#sql.note.run(this.#sql.count.get(), id);
  }

  /** The number of its last lease, or undefined if it does not match. */
  leasedIfMatching(id: number, query: Query): number | undefined {
    const { text, values } = select(query, { among: [id] });
    return this.db
      .prepare<unknown[], number>(`SELECT leased ${text}`)
      .pluck()
      .get(...values);
  }

  #search(query: Query, name: string): number | undefined {
    const startedAt = performance.now();
    const { text, values } = select(query);
    const [first, ...rest] = this.db
      .prepare<unknown[], Candidate>(`SELECT id, leased ${text} ORDER BY leased, id LIMIT ${CANDIDATES}`)
      .raw()
      .all(...values);
    const tookMs = performance.now() - startedAt;
    if (this.#found.size >= MOST_QUERIES) this.#found.clear();
    const usableUntil = tookMs > QUICK_SEARCH_MS ? performance.now() + REUSED_FOR_SEARCHES * tookMs : 0;
    this.#found.set(name, { candidates: rest.reverse(), usableUntil });
    return first?.[0];
  }
}
