import { join } from 'node:path';
import type { Envelope } from '../bus/envelope.js';
import type { Log } from '../common/log.js';
import { resultOf } from '../result/payload.js';
import type { Proxy } from '../proxy/proxy.js';
import { matcher } from '../result/filter.js';
import type { Reason, Result, Status } from '../result/result.js';
import type { Sort } from '../result/sort.js';
import { createShareReader } from './availability-sums.js';
import { RECHECK_GROUP } from './members.js';
import { advanceRevision, isEmptied, openDatabase } from './database.js';
import type { Entry } from './entry.js';
import { writing } from './failure.js';
import { createFinder, forgetProxies } from './forget.js';
import { Leases } from './leases/leases.js';
import { unpackRecord } from './packing.js';
import { idsOf } from './pool/order.js';
import { IN_GROUPS, type Query } from './pool/select.js';
import { createRecorder, type Recordable } from './store-checks.js';
import { pruneSome } from './retention.js';
import { Rosters } from './roster.js';
import { keyOf, parseResult } from './row.js';
import { beginRun, type SavedRun } from './saved-runs.js';
import type { Database } from './sqlite.js';
import { sweep } from './sweep.js';

export const HISTORY_FILE = 'history.sqlite';

export interface HistoryOptions {
  /** How long past checks are kept. Default: for ever. */
  retentionMs?: number;
  /** Default true. With false, a missing file is a SetupError. */
  create?: boolean;
  /** Hears of a file that was found empty. */
  log?: Log;
}

export interface PastCheck {
  at: number;
  group: string | null;
  status: Status;
  reason: Reason | null;
  latencyMs: number | null;
  exitIp: string | null;
  vantage: string | null;
}

type StoredEntry = Omit<Entry, 'result' | 'route' | 'recheckQueued'> & {
  result: string;
  route: string;
  recheckQueued: number;
};

export function openHistory(dataDir: string, { retentionMs, create = true, log }: HistoryOptions = {}): History {
  const file = join(dataDir, HISTORY_FILE);
  if (log && isEmptied(file))
    log.warn(
      { file },
      `the history at ${file} has zero bytes, so a new one is begun; if it held results, put back a copy`,
    );
  return new History(file, openDatabase(file, create), retentionMs);
}

/**
 * Each proxy's latest Result and its past checks, in a file that several processes may use at once. A write to a file
 * that is locked, full or broken throws HistoryUnavailable, and changes nothing.
 */
export class History {
  readonly rosters: Rosters;
  readonly leases: Leases;
  /** The ids of the entries that a user means by this proxy. */
  readonly find: (proxy: Proxy) => number[];
  readonly #record;
  readonly #entry;
  readonly #has;
  readonly #sharesOf;

  constructor(
    readonly file: string,
    readonly db: Database,
    readonly retentionMs?: number,
  ) {
    this.rosters = new Rosters(db);
    this.leases = new Leases(db, (id) => this.entry(id));
    this.#sharesOf = createShareReader(db);
    this.find = createFinder(db);
    this.#record = createRecorder(db);
    this.#has = db.prepare(
      `SELECT 1 FROM proxies JOIN checks ON proxy = id WHERE key = ?1 AND envelope = ?2
       UNION ALL SELECT 1 FROM forgotten WHERE key = ?1 AND key NOT IN (SELECT key FROM proxies)`,
    );
    this.#entry = db.prepare<[number], StoredEntry>(
      `SELECT id, result, route, verdicts, passes, failures, backoff, tried_at AS triedAt, reported AS reportedAt,
         retired AS retiredAt, EXISTS (SELECT 1 FROM claims WHERE kind = 'recheck' AND proxy = id) AS recheckQueued
       FROM proxies JOIN results ON proxy = id WHERE id = ?`,
    );
  }

  /** Rises with every change, by any process. */
  get revision(): number {
    return this.db.prepare('SELECT revision FROM clock').pluck().get() as number;
  }

  /** Stores finished envelopes in one transaction, each id once. Returns those whose payload names no proxy. */
  record(envelopes: readonly Recordable[]): Recordable[] {
    return writing(this.file, () => this.#record(envelopes));
  }

  /** The latest Results, with passwords, by default in the order of first sight. A slow reader holds up no writer. */
  *results(query: Query = {}, sort?: Sort): Generator<Result> {
    for (const { result } of this.#matching(query, sort)) yield result;
  }

  /** As `results`, each with the group that last listed its proxy: one of those asked for, if any were. */
  *grouped(query: Query = {}, sort?: Sort): Generator<{ result: Result; group: string | null }> {
    const groupOf = this.db
      .prepare<[number, string, string], string>(
        `SELECT groupid FROM members WHERE proxy = ?
         ORDER BY (${IN_GROUPS}) DESC, groupid = ?, withdrawn IS NOT NULL, at DESC`,
      )
      .pluck();
    const asked = JSON.stringify(query.groups ?? []);
    for (const { id, result } of this.#matching(query, sort)) {
      yield { result, group: query.group ?? groupOf.get(id, asked, RECHECK_GROUP) ?? null };
    }
  }

  *#matching(query: Query, sort?: Sort): Generator<{ id: number; result: Result }> {
    const read = this.db.prepare<[number], string>('SELECT result FROM results WHERE proxy = ?').pluck();
    // A proxy may have died or been deleted since it was selected.
    const isStillWanted = matcher({ ...query, maxAge: undefined, minAvailability: undefined });
    for (const id of idsOf(this.db, query, sort)) {
      const text = read.get(id);
      const result = text === undefined ? null : parseResult(text);
      if (result && isStillWanted(result))
        yield { id, result: Object.assign(result, this.#sharesOf(id, query.lookBack)) };
    }
  }

  /** Whether the history no longer needs this envelope: its check is stored, or the user has deleted its proxy. */
  has(envelope: Pick<Envelope, 'id' | 'payload'>): boolean {
    const result = resultOf(envelope);
    return result !== null && this.#has.get(keyOf(result), envelope.id) !== undefined;
  }

  entry(id: number): Entry | null {
    const row = this.#entry.get(id);
    if (!row) return null;
    const route = JSON.parse(row.route) as Envelope['route'];
    return {
      ...row,
      result: { ...parseResult(row.result), ...this.#sharesOf(id) },
      route,
      recheckQueued: row.recheckQueued === 1,
    };
  }

  /** Newest first. */
  checks(id: number, limit = -1): PastCheck[] {
    return this.db
      .prepare<[number, number], PastCheck>(
        `SELECT at, groupid AS "group", status, reason, latency AS latencyMs, exit AS exitIp, vantage FROM checks
         WHERE proxy = ? ORDER BY +at DESC LIMIT ?`,
      )
      .all(id, limit);
  }

  /** The record of the proxy's latest check, as its envelope carried it. Null if it carried none. */
  latestRecord(id: number): unknown {
    const packed = this.db.prepare<[number], Uint8Array>('SELECT record FROM records WHERE proxy = ?').pluck().get(id);
    return packed ? unpackRecord(packed) : null;
  }

  /** Keeps a proxy from being picked until a later check passes. */
  report(id: number): void {
    const report = this.db.transaction(() => {
      const mark = this.db.prepare('UPDATE proxies SET reported = ? WHERE id = ? AND reported IS NULL');
      if (mark.run(Date.now(), id).changes === 0) return;
      // A recheck that is queued already may be far back in the queue, or half done. It must not block a new one.
      this.db.prepare(`DELETE FROM claims WHERE kind = 'recheck' AND proxy = ?`).run(id);
      advanceRevision(this.db);
    });
    writing(this.file, () => report.immediate());
  }

  /** Deletes proxies with all their checks, and returns how many of them existed. */
  forget(ids: readonly number[]): number {
    return writing(this.file, () => forgetProxies(this.db, [...new Set(ids)]));
  }

  /** Clears what was forgotten or sealed out of the file's free space and log. Returns false if that must wait. */
  sweep(mostBytes?: number): boolean {
    return writing(this.file, () => sweep(this.db, mostBytes));
  }

  /** With `resume`, carries on the unfinished run of the same lists if there is one. Finishing applies the retention. */
  beginRun(listsKey: string, resume: boolean): SavedRun {
    const run = writing(this.file, () => beginRun(this.db, listsKey, resume));
    const finish = () => {
      run.finish();
      while (this.prune());
    };
    return { ...run, finish: () => writing(this.file, finish) };
  }

  /** Deletes a batch of what is past the retention, and says whether there is more. */
  prune(): boolean {
    return this.retentionMs !== undefined && pruneSome(this.db, Date.now() - this.retentionMs);
  }

  close(): void {
    this.db.close();
  }
}
