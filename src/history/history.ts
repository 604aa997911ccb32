import { join } from 'node:path';
import type { Database } from 'better-sqlite3';
import type { Envelope } from '../bus/envelope.js';
import type { Filter } from '../result/filter.js';
import type { Reason, Result, Status } from '../result/result.js';
import { Claims } from './claims.js';
import { openDatabase } from './database.js';
import { createRecorder, type Recordable } from './recorder.js';
import { pruneSome } from './retention.js';
import { parseResult, protocolBits } from './row.js';
import { beginRun, type SavedRun } from './runs.js';

export const HISTORY_FILE = 'history.sqlite';

export interface HistoryOptions {
  /** How long past checks are kept. Default: for ever. */
  retentionMs?: number;
  /** Default true. With false, a missing file is a SetupError. */
  create?: boolean;
}

export interface PoolFilter extends Filter {
  /** Milliseconds since the latest Result was found. */
  maxAge?: number;
}

export interface Entry {
  id: number;
  result: Result;
  route: Envelope['route'];
  /** Kept checks that reached a verdict, and those of them that were `ok`. */
  verdicts: number;
  passes: number;
  /** Failed checks since the last good one. */
  failures: number;
  /** Unix milliseconds of the last check, whatever it found. */
  triedAt: number;
  recheckQueued: boolean;
}

export interface PastCheck {
  at: number;
  group: string | null;
  status: Status;
  reason: Reason | null;
  latencyMs: number | null;
}

type StoredEntry = Omit<Entry, 'result' | 'route' | 'recheckQueued'> & {
  result: string;
  route: string;
  recheckQueued: number;
};

const PAGE = 1000;

export function openHistory(dataDir: string, { retentionMs, create = true }: HistoryOptions = {}): History {
  const file = join(dataDir, HISTORY_FILE);
  return new History(file, openDatabase(file, create), retentionMs);
}

/** Each proxy's latest Result and its past checks, in a file that several processes may use at once. */
export class History {
  readonly claims: Claims;
  /** Stores finished envelopes in one transaction, each id once. Returns those whose payload names no proxy. */
  readonly record: (envelopes: readonly Recordable[]) => Recordable[];
  readonly #entry;

  constructor(
    readonly file: string,
    readonly db: Database,
    readonly retentionMs?: number,
  ) {
    this.claims = new Claims(db);
    this.record = createRecorder(db);
    this.#entry = db.prepare<[number], StoredEntry>(
      `SELECT id, result, route, verdicts, passes, failures, tried_at AS triedAt,
         id IN (SELECT proxy FROM claims) AS recheckQueued
       FROM proxies JOIN results ON proxy = id WHERE id = ?`,
    );
  }

  /** The latest Results, with passwords, in the order of first sight. A slow reader holds up no writer. */
  *results(filter: PoolFilter = {}): Generator<Result> {
    const { where, values } = conditions(filter);
    const page = this.db.prepare<unknown[], { id: number; result: string }>(
      `SELECT id, result FROM proxies CROSS JOIN results ON proxy = id
       WHERE ${['id > ?', ...where].join(' AND ')} ORDER BY id LIMIT ${PAGE}`,
    );
    for (let after: number | undefined = 0; after !== undefined;) {
      const rows = page.all(after, ...values);
      for (const { result } of rows) yield parseResult(result);
      after = rows[PAGE - 1]?.id;
    }
  }

  entry(id: number): Entry | null {
    const row = this.#entry.get(id);
    if (!row) return null;
    const route = JSON.parse(row.route) as Envelope['route'];
    return { ...row, result: parseResult(row.result), route, recheckQueued: row.recheckQueued === 1 };
  }

  /** Newest first. */
  checks(id: number, limit: number): PastCheck[] {
    return this.db
      .prepare<[number, number], PastCheck>(
        `SELECT at, groupid AS "group", status, reason, latency AS latencyMs FROM checks
         WHERE proxy = ? ORDER BY +at DESC LIMIT ?`,
      )
      .all(id, limit);
  }

  /** With `resume`, carries on the unfinished run of the same lists if there is one. Finishing applies the retention. */
  beginRun(listsKey: string, resume: boolean): SavedRun {
    return beginRun(this.db, listsKey, resume, () => {
      while (this.prune());
    });
  }

  /** Forgets a batch of what is past the retention, and says whether there is more. */
  prune(): boolean {
    return this.retentionMs !== undefined && pruneSome(this.db, Date.now() - this.retentionMs);
  }

  close(): void {
    this.db.close();
  }
}

function conditions(filter: PoolFilter): { where: string[]; values: unknown[] } {
  const { protocol, maxLatency, minScore, maxAge } = filter;
  const among = (column: 'status' | 'anonymity' | 'country'): [string, unknown] => [
    `${column} IN (SELECT value FROM json_each(?))`,
    filter[column] && JSON.stringify(filter[column]),
  ];
  const all: [string, unknown][] = [
    among('status'),
    among('anonymity'),
    among('country'),
    ['protocols & ?', protocol && protocolBits(protocol)],
    ['latency <= ?', maxLatency],
    ['score >= ?', minScore],
    ['checked_at >= ?', maxAge === undefined ? undefined : Date.now() - maxAge],
  ];
  const given = all.filter(([, value]) => value !== undefined);
  return { where: given.map(([sql]) => sql), values: given.map(([, value]) => value) };
}
