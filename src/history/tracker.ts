// What each verdict, of a full check or of a heartbeat, changes for its proxy: its spans, its events and its next
// check.
import { isIPv4 } from 'node:net';
import { clip } from '../common/text.js';
import { scrubberFor } from '../proxy/scrub.js';
import type { Result, Status } from '../result/result.js';
import { createEventWriter } from './events.js';
import { intervalReader, MAX_FAILURES, standsMs, type Backoffs } from './intervals.js';
import { createSpanWriter } from './spans.js';
import type { Database } from './sqlite.js';

export interface Sighting {
  proxy: number;
  result: Result;
  at: number;
  tookMs: number;
}

/** The schema says what each field holds. */
interface Course extends Backoffs {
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
  noteLatest(sighting: Sighting, { confirmsStatus }: { confirmsStatus: boolean }): void {
    const { proxy, result, at } = sighting;
    const course = this.#courseOf(proxy);
    // A rotating gateway changes its exit all the time, so none is remembered for it.
    const exit = result.rotating ? null : (result.exitIp ?? course.knownExit);
    const [anonymity, country] = [
      result.anonymity ?? course.knownAnonymity,
      result.geo?.country ?? course.knownCountry,
    ];
    const changes = [
      { type: 'anonymity', from: course.knownAnonymity, to: anonymity },
      { type: 'country', from: course.knownCountry, to: country },
      { type: 'exit', from: course.knownExit, to: hasMoved(course.knownExit, exit) ? exit : null },
    ] as const;

    this.#advance(sighting, course);
    for (const change of changes)
      if (change.from && change.to && change.from !== change.to) this.#addEvent({ ...change, at, proxy });
    const falseAlarms = confirmsStatus && exit === course.knownExit ? course.falseAlarms + 1 : 0;
    this.#sql.setFindings.run(anonymity, country, exit, falseAlarms, at, proxy);
    this.addToSpans(sighting);
  }

  /** For a heartbeat that found the proxy as it was, or that got an answer from one that is not `ok`. */
  noteHeartbeat(sighting: Sighting): void {
    const { proxy, result } = sighting;
    const course = this.#courseOf(proxy);
    const isAsItWas = result.status === course.status;
    if (!isAsItWas || hasMoved(course.knownExit, result.exitIp)) this.#askForFullCheck(proxy, course);
    else if (course.falseAlarms > 0) this.#sql.trustHeartbeats.run(proxy);

    if (isAsItWas) {
      this.#advance(sighting, course, result.latencyMs);
      this.addToSpans(sighting);
    } else if (course.status === 'dead' && course.falseAlarms > 0) {
      // The proxy answers heartbeats, but its last full check failed. So it still counts as dead.
      this.addToSpans({
        ...sighting,
        result: { ...result, status: 'dead', detail: 'it answers, but fails the full check' },
      });
    }
  }

  /** For any verdict, also one that comes late. */
  addToSpans({ proxy, result, at, tookMs }: Sighting): void {
    const stands = standsMs(this.#courseOf(proxy), this.#intervalsAt(at));
    const asked = Math.round(at - tookMs);
    this.#addSpan(proxy, { at, asked, stands, status: result.status, cause: causeOf(result), ...requestsOf(result) });
    this.#sql.setAvailability.run(proxy, Date.now() + 1);
  }

  #advance({ proxy, result, at }: Sighting, course: Course, beatLatency: number | null = null): void {
    const { status } = result;
    const misses = status === 'dead' ? course.misses + 1 : 0;
    const missedAt = status === 'dead' ? (course.missedAt ?? at) : null;
    const known = status === 'dead' && misses < MISSES_FOR_DOWN ? course.knownStatus : status;
    // A proxy that is dead at its first check gets no event, as most of a public list is. A source's proxy does get
    // one.
    const isNews =
      course.knownStatus !== null || status === 'unsafe' || (status === 'dead' && course.pace === 'steady');
    if (known !== course.knownStatus && isNews) {
      const type = status === 'dead' ? 'down' : status === 'ok' ? 'up' : 'unsafe';
      this.#addEvent({
        at: missedAt ?? at,
        type,
        proxy,
        from: course.knownStatus,
        to: status,
        detail: causeOf(result),
      });
    }
    const { tried, failed } = requestsOf(result);
    this.#sql.advance.run(misses, missedAt, known, tried, failed, beatLatency, proxy);
  }

  /** Each time that the full check finds no change, the next one that a heartbeat asks for waits twice as long. */
  #askForFullCheck(proxy: number, { wanted, falseAlarms, triedAt }: Course): void {
    const now = Date.now();
    const waitMs =
      falseAlarms === 0 ? 0 : (this.#intervalsAt(now).heartbeat ?? 0) * 2 ** Math.min(falseAlarms, MAX_FAILURES);
    if (wanted !== null || now - triedAt < waitMs) return;
    this.#sql.want.run(now, proxy);
    // A recheck that is under way may have dialled before the change.
    this.#sql.releaseRecheck.run(proxy);
  }

  #courseOf(proxy: number): Course {
    const course = this.#sql.course.get(proxy);
    if (!course) throw new Error(`the history has no proxy ${proxy}`);
    return course;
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
    course: db.prepare<[number], Course>(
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
