import type { Database } from 'better-sqlite3';
import type { Envelope } from '../bus/envelope.js';
import { outranks } from '../pipeline/overview.js';
import { resultOf } from '../pipeline/payload.js';
import type { Result, Status } from '../result/result.js';
import { keyOf, protocolBits, wordsOf } from './row.js';

export type Recordable = Pick<Envelope, 'id' | 'groupid' | 'route'> & { readonly payload: object };

interface Check {
  status: Status;
  at: number;
  steps: number;
}

interface Standing {
  id: number;
  status: Status;
  checkedAt: number;
  failures: number;
}

/** Returns the function that stores envelopes in one transaction, and gives back those that name no proxy. */
export function createRecorder(db: Database): (envelopes: readonly Recordable[]) => Recordable[] {
  const sql = prepare(db);

  function store(envelope: Recordable, result: Result, revision: number): void {
    const check = { status: result.status, at: timeOf(result), steps: envelope.route.length };
    const key = keyOf(result);
    const held = sql.standing.get(key);
    const twin = held && sql.check.get(held.id, envelope.id);
    if (twin && !supersedes(check, twin)) return;

    const latest = !held || supersedes(check, { status: held.status, at: held.checkedAt, steps: -1 });
    const verdicts = Number(check.status !== 'unknown') - Number(twin !== undefined && twin.status !== 'unknown');
    const passes = Number(check.status === 'ok') - Number(twin?.status === 'ok');
    const failures = latest ? failuresAfter(held?.failures ?? 0, check, twin) : held.failures;
    const tally = [revision, check.at, verdicts, passes, failures];
    const id = held?.id ?? Number(sql.insert.run(key, ...columnsOf(result, check.at), ...tally).lastInsertRowid);
    if (held) {
      if (latest) sql.describe.run(...columnsOf(result, check.at), id);
      sql.tally.run(...tally, id);
      sql.settle.run(id, envelope.id);
    }
    if (latest) sql.putResult.run(id, JSON.stringify(result), JSON.stringify(envelope.route));
    const group = envelope.groupid === null ? null : String(envelope.groupid);
    sql.putCheck.run(id, envelope.id, group, check.at, check.steps, check.status, result.reason, result.latencyMs);
  }

  const storeAll = db.transaction((found: readonly (readonly [Recordable, Result])[]) => {
    const revision = sql.tick.get() as number;
    for (const [envelope, result] of found) store(envelope, result, revision);
  });

  return (envelopes) => {
    const found: [Recordable, Result][] = [];
    const strangers: Recordable[] = [];
    for (const envelope of envelopes) {
      const result = resultOf(envelope as Envelope);
      if (result) found.push([envelope, result]);
      else strangers.push(envelope);
    }
    if (found.length > 0) storeAll.immediate(found);
    return strangers;
  };
}

/** A verdict beats `unknown` whenever it was reached. Otherwise the later check wins, and then the longer route. */
function supersedes(next: Check, held: Check): boolean {
  if (!outranks(next.status, held.status)) return false;
  if (!outranks(held.status, next.status)) return true;
  return next.at === held.at ? next.steps > held.steps : next.at > held.at;
}

function failuresAfter(failures: number, { status }: Check, twin: Check | undefined): number {
  if (status === 'ok') return 0;
  const counted = twin?.status === 'dead' || twin?.status === 'unsafe';
  return status === 'unknown' || counted ? failures : failures + 1;
}

/** A time in the future would outrank every true check until then. */
function timeOf({ checkedAt }: Result): number {
  const at = Date.parse(checkedAt ?? '');
  return at <= Date.now() ? at : Date.now();
}

function columnsOf(result: Result, at: number): unknown[] {
  const { status, reason, anonymity, geo, protocols, latencyMs, browser } = result;
  const found = [anonymity, geo?.country ?? null, protocolBits(protocols), latencyMs, browser?.score ?? null];
  return [status, reason, ...found, wordsOf(result), at];
}

function prepare(db: Database) {
  const columns = 'status, reason, anonymity, country, protocols, latency, score, words, checked_at';
  const values = '?, ?, ?, ?, ?, ?, ?, ?, ?';
  return {
    tick: db.prepare('UPDATE clock SET revision = revision + 1 RETURNING revision').pluck(),
    standing: db.prepare<[Buffer], Standing>(
      'SELECT id, status, checked_at AS checkedAt, failures FROM proxies WHERE key = ?',
    ),
    check: db.prepare<[number, string], Check>('SELECT status, at, steps FROM checks WHERE proxy = ? AND envelope = ?'),
    insert: db.prepare(
      `INSERT INTO proxies (key, ${columns}, revision, tried_at, verdicts, passes, failures)
       VALUES (?, ${values}, ?, ?, ?, ?, ?)`,
    ),
    describe: db.prepare(`UPDATE proxies SET (${columns}) = (${values}) WHERE id = ?`),
    tally: db.prepare(
      `UPDATE proxies SET revision = ?, tried_at = max(tried_at, ?), verdicts = verdicts + ?, passes = passes + ?,
       failures = ? WHERE id = ?`,
    ),
    settle: db.prepare('DELETE FROM claims WHERE proxy = ? AND envelope = ?'),
    putResult: db.prepare('INSERT OR REPLACE INTO results VALUES (?, ?, ?)'),
    putCheck: db.prepare('INSERT OR REPLACE INTO checks VALUES (?, ?, ?, ?, ?, ?, ?, ?)'),
  };
}
