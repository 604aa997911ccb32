import { createdAt, type Envelope } from '../bus/envelope.js';
import { isRecord } from '../common/json.js';
import { heartbeatIn } from '../result/heartbeat.js';
import { finalResultOf, outranks, rankedStatus } from '../status/envelope-status.js';
import { withoutRecord, type Reason, type Result, type Status } from '../result/result.js';
import { advanceRevision } from './database.js';
import { moveFutureTimesBack } from './future-times.js';
import { Members, RECHECK_GROUP } from './members.js';
import { packRecord } from './packing.js';
import { keyOf, ROW_COLUMNS, rowOf, writeResult } from './row.js';
import type { Database } from './sqlite.js';
import { Tracker } from './tracker.js';

export type Recordable = Pick<Envelope, 'id' | 'groupid' | 'route'> & { readonly payload: object };

interface Check {
  status: Status;
  reason: Reason | null;
  at: number;
  steps: number;
}

/** What the history holds about a proxy before the new check is stored. */
interface Held {
  id: number;
  status: Status;
  reason: Reason | null;
  checked: number;
  triedAt: number;
  failures: number;
  unknowns: number;
  reported: number | null;
  wanted: number | null;
}

/** Returns the function that stores envelopes in one transaction, and gives back those that name no proxy. */
export function createRecorder(db: Database): (envelopes: readonly Recordable[]) => Recordable[] {
  const sql = prepare(db);
  const tracker = new Tracker(db);
  const members = new Members(db);

  function store(envelope: Recordable, result: Result): void {
    const check = { status: result.status, reason: result.reason, at: timeOf(result), steps: envelope.route.length };
    const group = envelope.groupid === null ? null : String(envelope.groupid);
    const key = keyOf(result);
    const held = sql.held.get(key);
    if (!held && staysForgotten(key, check, group)) return;
    const seen = { result, at: check.at, tookMs: tookMs(envelope) };
    const wasClaimed = held !== undefined && sql.settle.run(held.id, envelope.id).changes > 0;
    const isHeartbeat = heartbeatIn(envelope.payload) !== undefined;
    if (isHeartbeat) {
      // A heartbeat is ignored if it was delivered twice (its claim is gone), or if a full check has overtaken it.
      if (!wasClaimed || check.status === 'unknown' || held.status === 'unsafe' || check.at < held.checked) return;
      // Only a failure that is new is stored as a check.
      if (check.status === 'ok' || check.status === held.status) {
        tracker.noteHeartbeat({ ...seen, proxy: held.id });
        return;
      }
      Reflect.deleteProperty(result, 'heartbeat');
    }
    // The same envelope may be delivered twice, or be retried and end differently.
    const twin = held && sql.check.get(held.id, envelope.id);
    if (twin && !supersedes(check, twin)) return;

    const latest =
      !held || supersedes(check, { status: held.status, reason: held.reason, at: held.checked, steps: -1 });
    const tally = tallyAfter(check, { held, twin, latest });
    const id = held?.id ?? Number(sql.insert.run(tally, key, ...rowOf(result, check.at)).lastInsertRowid);
    if (held) {
      if (latest) sql.update.run({ ...tally, id }, ...rowOf(result, check.at));
      else sql.tally.run({ ...tally, id });
    }
    if (latest) sql.putResult.run(id, writeResult(withoutRecord(result)), JSON.stringify(envelope.route));
    if (!held || check.at >= held.triedAt) {
      if ('record' in result && result.record) sql.putRecord.run(id, packRecord(result.record));
      else if (held) sql.deleteRecord.run(id);
    }
    const { reason, latencyMs, exitIp, vantage, sentTo } = result;
    sql.putCheck.run(id, envelope.id, group, check.at, check.steps, check.status, reason, latencyMs, exitIp, vantage);
    if (vantage) sql.putVantage.run(vantage, 0);
    if (sentTo) sql.putVantage.run(sentTo, 1);
    if (group !== null) members.noteCheck(id, group, check.at, createdAt(envelope));

    const wasAskedFor = !isHeartbeat && typeof held?.wanted === 'number' && (wasClaimed || check.at >= held.wanted);
    if (wasAskedFor) sql.settleWant.run(Number(check.reason === 'stopped'), id);
    if (check.status === 'unknown' || (twin?.at === check.at && twin.status === check.status)) return;
    if (latest)
      tracker.noteLatest({ ...seen, proxy: id }, { confirmsStatus: wasAskedFor && held.status === check.status });
    else tracker.addToSpans({ ...seen, proxy: id });
  }

  /** A deleted proxy comes back only if the user checks it again. A recheck that was under way does not restore it. */
  function staysForgotten(key: Buffer, check: Check, group: string | null): boolean {
    const forgottenAt = sql.forgottenAt.get(key);
    return forgottenAt !== undefined && (group === RECHECK_GROUP || check.at < forgottenAt);
  }

  const storeAll = db.transaction((found: readonly (readonly [Recordable, Result])[]) => {
    moveFutureTimesBack(db);
    for (const [envelope, result] of found) store(envelope, result);
    advanceRevision(db);
  });

  return (envelopes) => {
    const found: [Recordable, Result][] = [];
    const strangers: Recordable[] = [];
    for (const envelope of envelopes) {
      const result = finalResultOf(envelope as Envelope);
      if (result) found.push([envelope, result]);
      else strangers.push(envelope);
    }
    if (found.length > 0) storeAll.immediate(found);
    return strangers;
  };
}

/** A verdict beats `unknown` whenever it was reached. Otherwise the later check wins, and then the longer route. */
function supersedes(next: Check, held: Check): boolean {
  if (!outranks(rankedStatus(next), rankedStatus(held))) return false;
  if (!outranks(rankedStatus(held), rankedStatus(next))) return true;
  return next.at === held.at ? next.steps > held.steps : next.at > held.at;
}

/** `verdicts` and `passes` are what to add. The others are the new values. */
function tallyAfter(check: Check, { held, twin, latest }: { held?: Held; twin?: Check; latest: boolean }) {
  const { failures = 0, unknowns = 0, reported = null } = held ?? {};
  const isVerdict = check.status !== 'unknown';
  return {
    at: check.at,
    verdicts: Number(isVerdict) - Number(twin !== undefined && twin.status !== 'unknown'),
    passes: Number(check.status === 'ok') - Number(twin?.status === 'ok'),
    failures: latest ? failuresAfter(failures, check, twin) : failures,
    unknowns: isVerdict ? 0 : unknowns + Number(!twin),
    reported: latest && check.status === 'ok' && check.at >= (reported ?? 0) ? null : reported,
  };
}

function failuresAfter(failures: number, { status }: Check, twin: Check | undefined): number {
  if (status === 'ok') return 0;
  const counted = twin?.status === 'dead' || twin?.status === 'unsafe';
  return status === 'unknown' || counted ? failures : failures + 1;
}

/** A time in the future counts as now. Otherwise it would hide every real check until then. */
function timeOf({ checkedAt }: Result): number {
  const at = Date.parse(checkedAt ?? '');
  return at <= Date.now() ? at : Date.now();
}

/** How long the curl stage spent on the proxy. Its step may also hold a wait for a judge, and its requests may overlap. */
function tookMs({ route, payload }: Recordable): number {
  const { record } = payload as { record?: unknown };
  const requests = isRecord(record) && Array.isArray(record.observations) ? record.observations.filter(isRecord) : [];
  const requestsMs = requests.reduce((sum, { startMs, endMs }) => sum + Number(endMs) - Number(startMs), 0);
  const stepMs = 1000 * Number(route.findLast(({ tube }) => tube === 'curl')?.duration);
  return Math.max(0, Math.min(requestsMs, stepMs)) || 0;
}

function prepare(db: Database) {
  const columns = ROW_COLUMNS.join(', ');
  const values = ROW_COLUMNS.map(() => '?').join(', ');
  const tally = `tried_at = max(tried_at, @at), verdicts = verdicts + @verdicts, passes = passes + @passes,
    failures = @failures, unknowns = @unknowns, reported = @reported`;
  return {
    held: db.prepare<[Buffer], Held>(
      'SELECT id, status, reason, checked, tried_at AS triedAt, failures, unknowns, reported, wanted FROM proxies WHERE key = ?',
    ),
    forgottenAt: db.prepare<[Buffer], number>('SELECT at FROM forgotten WHERE key = ?').pluck(),
    check: db.prepare<[number, string], Check>(
      'SELECT status, reason, at, steps FROM checks WHERE proxy = ? AND envelope = ?',
    ),
    insert: db.prepare(
      `INSERT INTO proxies (key, ${columns}, tried_at, verdicts, passes, failures, unknowns, reported)
       VALUES (?, ${values}, @at, @verdicts, @passes, @failures, @unknowns, @reported)`,
    ),
    update: db.prepare(`UPDATE proxies SET (${columns}) = (${values}), ${tally} WHERE id = @id`),
    tally: db.prepare(`UPDATE proxies SET ${tally} WHERE id = @id`),
    settle: db.prepare('DELETE FROM claims WHERE proxy = ? AND envelope = ?'),
    putResult: db.prepare('INSERT OR REPLACE INTO results VALUES (?, ?, ?)'),
    putRecord: db.prepare('INSERT OR REPLACE INTO records VALUES (?, ?)'),
    deleteRecord: db.prepare('DELETE FROM records WHERE proxy = ?'),
    putCheck: db.prepare('INSERT OR REPLACE INTO checks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)'),
    putVantage: db.prepare(
      'INSERT INTO vantages VALUES (?, ?) ON CONFLICT DO UPDATE SET sent = 1 WHERE excluded.sent > sent',
    ),
    settleWant: db.prepare('UPDATE proxies SET wanted = NULL, false_alarms = false_alarms + ? WHERE id = ?'),
  };
}
