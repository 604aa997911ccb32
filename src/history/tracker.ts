// What each verdict, of a full check or of a heartbeat, changes for its proxy: its spans, its events and its next
// check.
import { isIPv4 } from 'node:net';
import { clip } from '../common/text.js';
import { scrubberFor } from '../proxy/scrub.js';
import type { Result, Status } from '../result/result.js';
import { createEventWriter } from './events.js';
import { intervalReader, MAX_FAILURES, validForMs, type Backoffs } from './intervals.js';
import { createSpanWriter } from './spans.js';
import type { Database } from './sqlite.js';

export interface ProxyVerdict {
  proxy: number;
  result: Result;
  at: number;
  tookMs: number;
}

/** The schema says what each field holds. */
interface ProxyState extends Backoffs {
  status: Status;
  pace: string | null;
  triedAt: number;
  wanted: number | null;
  falseAlarms: number;
  misses: number;
  missedAt: number | null;
  knownStatus: Status | null;
  knownAnonymity: string | null;
  knownCountry: string | null;
  knownExit: string | null;
}

/** One dead verdict may be a blip. */
const MISSES_FOR_DOWN = 2;
/** Older requests fade by this factor, so about the last ten verdicts make up the recent success rate. */
const RECENT_WEIGHT = 0.9;
const MAX_CAUSE = 200;

/** Call its methods inside the transaction that stores the result. */
export class Tracker {
  readonly #sql;
  readonly #addSpan;
  readonly #addEvent;
  readonly #intervalsAt;

  constructor(db: Database) {
    this.#sql = prepare(db);
    this.#addSpan = createSpanWriter(db);
    this.#addEvent = createEventWriter(db);
    this.#intervalsAt = intervalReader(db);
  }

  /**
   * For a verdict that has just become the proxy's latest Result. `confirmsStatus` is set if a heartbeat asked for this
   * check, and the status is unchanged.
   */
  noteLatest(verdict: ProxyVerdict, { confirmsStatus }: { confirmsStatus: boolean }): void {
    const { proxy, result, at } = verdict;
    const state = this.#stateOf(proxy);
    // A rotating gateway changes its exit all the time, so none is remembered for it.
    const exit = result.rotating ? null : (result.exitIp ?? state.knownExit);
    const [anonymity, country] = [result.anonymity ?? state.knownAnonymity, result.geo?.country ?? state.knownCountry];
    const changes = [
      { type: 'anonymity', from: state.knownAnonymity, to: anonymity },
      { type: 'country', from: state.knownCountry, to: country },
      { type: 'exit', from: state.knownExit, to: hasMoved(state.knownExit, exit) ? exit : null },
    ] as const;

    this.#advance(verdict, state);
    for (const change of changes)
      if (change.from && change.to && change.from !== change.to) this.#addEvent({ ...change, at, proxy });
    const falseAlarms = confirmsStatus && exit === state.knownExit ? state.falseAlarms + 1 : 0;
    this.#sql.setFindings.run(anonymity, country, exit, falseAlarms, at, proxy);
    this.addToSpans(verdict);
  }

  /** For a heartbeat that found the proxy as it was, or that got an answer from one that is not `ok`. */
  noteHeartbeat(verdict: ProxyVerdict): void {
    const { proxy, result } = verdict;
    const state = this.#stateOf(proxy);
    const isAsItWas = result.status === state.status;
    if (!isAsItWas || hasMoved(state.knownExit, result.exitIp)) this.#askForFullCheck(proxy, state);
    else if (state.falseAlarms > 0) this.#sql.trustHeartbeats.run(proxy);

    if (isAsItWas) {
      this.#advance(verdict, state, result.latencyMs);
      this.addToSpans(verdict);
    } else if (state.status === 'dead' && state.falseAlarms > 0) {
      // The proxy answers heartbeats, but its last full check failed. So it still counts as dead.
      this.addToSpans({
        ...verdict,
        result: { ...result, status: 'dead', detail: 'it answers, but fails the full check' },
      });
    }
  }

  /** For any verdict, also one that comes late. */
  addToSpans({ proxy, result, at, tookMs }: ProxyVerdict): void {
    const stands = validForMs(this.#stateOf(proxy), this.#intervalsAt(at));
    const asked = Math.round(at - tookMs);
    this.#addSpan(proxy, { at, asked, stands, status: result.status, cause: causeOf(result), ...requestsOf(result) });
    this.#sql.setAvailability.run(proxy, Date.now() + 1);
  }

  #advance({ proxy, result, at }: ProxyVerdict, state: ProxyState, beatLatency: number | null = null): void {
    const { status } = result;
    const misses = status === 'dead' ? state.misses + 1 : 0;
    const missedAt = status === 'dead' ? (state.missedAt ?? at) : null;
    const known = status === 'dead' && misses < MISSES_FOR_DOWN ? state.knownStatus : status;
    // A proxy that is dead at its first check gets no event, as most of a public list is. A source's proxy does get
    // one.
    const deservesEvent =
      state.knownStatus !== null || status === 'unsafe' || (status === 'dead' && state.pace === 'steady');
    if (known !== state.knownStatus && deservesEvent) {
      const type = status === 'dead' ? 'down' : status === 'ok' ? 'up' : 'unsafe';
      this.#addEvent({
        at: missedAt ?? at,
        type,
        proxy,
        from: state.knownStatus,
        to: status,
        detail: causeOf(result),
      });
    }
    const { tried, failed } = requestsOf(result);
    this.#sql.advance.run(misses, missedAt, known, tried, failed, beatLatency, proxy);
  }

  /** Each time that the full check finds no change, the next one that a heartbeat asks for waits twice as long. */
  #askForFullCheck(proxy: number, { wanted, falseAlarms, triedAt }: ProxyState): void {
    const now = Date.now();
    const waitMs =
      falseAlarms === 0 ? 0 : (this.#intervalsAt(now).heartbeat ?? 0) * 2 ** Math.min(falseAlarms, MAX_FAILURES);
    if (wanted !== null || now - triedAt < waitMs) return;
    this.#sql.want.run(now, proxy);
    // A recheck that is under way may have dialled before the change.
    this.#sql.releaseRecheck.run(proxy);
  }

  #stateOf(proxy: number): ProxyState {
    const state = this.#sql.state.get(proxy);
    if (!state) throw new Error(`the history has no proxy ${proxy}`);
    return state;
  }
}

/** A proxy has one exit for IPv4 and one for IPv6. */
function hasMoved(from: string | null, to: string | null): boolean {
  return from !== null && to !== null && from !== to && isIPv4(from) === isIPv4(to);
}

function requestsOf({ status, requests }: Result) {
  const { tried = 0, failed = 0 } = (status === 'ok' ? requests : null) ?? {};
  const whole = (amount: number) => Math.min(1e6, Math.max(0, Math.round(amount)));
  return { tried: whole(tried), failed: whole(failed) };
}

function causeOf(result: Result): string | null {
  if (result.status === 'ok') return null;
  return clip(
    [result.reason, result.detail && scrubberFor(result)(result.detail)].filter(Boolean).join(': '),
    MAX_CAUSE,
  );
}

function prepare(db: Database) {
  return {
    state: db.prepare<[number], ProxyState>(
      `SELECT status, pace, backoff, beat_backoff AS beatBackoff, tried_at AS triedAt, wanted, false_alarms AS falseAlarms,
         misses, missed_at AS missedAt, known_status AS knownStatus, known_anonymity AS knownAnonymity,
         known_country AS knownCountry, known_exit AS knownExit FROM proxies WHERE id = ?`,
    ),
    advance: db.prepare(
      `UPDATE proxies SET misses = ?, missed_at = ?, known_status = ?, recent_tried = recent_tried * ${RECENT_WEIGHT} + ?,
         recent_failed = recent_failed * ${RECENT_WEIGHT} + ?, beat_latency = ? WHERE id = ?`,
    ),
    setFindings: db.prepare(
      `UPDATE proxies SET known_anonymity = ?, known_country = ?, known_exit = ?, false_alarms = ?, beat_at = max(beat_at, ?)
       WHERE id = ?`,
    ),
    setAvailability: db.prepare(
      `UPDATE proxies SET availability = (SELECT total(iif(status = 'ok', length, 0)) / total(length)
         FROM (SELECT status, min(until, ?2) - since AS length FROM spans WHERE proxy = ?1)) WHERE id = ?1`,
    ),
    trustHeartbeats: db.prepare('UPDATE proxies SET false_alarms = 0 WHERE id = ?'),
    want: db.prepare('UPDATE proxies SET wanted = ? WHERE id = ?'),
    releaseRecheck: db.prepare(`DELETE FROM claims WHERE kind = 'recheck' AND proxy = ?`),
  };
}
