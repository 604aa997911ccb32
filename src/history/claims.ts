import { HISTORY_TUBE } from '../bus/address.js';
import type { Envelope } from '../bus/envelope.js';
import { envelopeMaker } from '../pipeline/route.js';
import { moveFutureTimesBack } from './future-times.js';
import { parseResult } from './row.js';
import type { Database } from './sqlite.js';

export const RECHECK_GROUP = 'recheck';
/** A proxy is no longer rechecked after this many failures in a row, or this many checks without any verdict. */
export const MAX_FAILURES = 6;

export interface Claim {
  proxy: number;
  envelope: string;
}

/** Which proxies have a recheck on the queue. A claim is stored before its job, and ends when its result is recorded. */
export class Claims {
  constructor(private readonly db: Database) {}

  /** Claims the proxies that are due, reported ones first and then working ones, until `most` claims are open. */
  takeDue(intervalMs: number, stages: readonly string[], most: number): Envelope[] {
    const due = this.db
      .prepare<[number, number, number], number>(
        `SELECT id FROM proxies WHERE backoff = ? AND tried_at <= ? AND id NOT IN (SELECT proxy FROM claims)
         ORDER BY tried_at LIMIT ?`,
      )
      .pluck();
    const reported = this.db
      .prepare<[number], number>(
        'SELECT id FROM proxies WHERE reported > tried_at AND id NOT IN (SELECT proxy FROM claims) LIMIT ?',
      )
      .pluck();
    const take = this.db.transaction(() => {
      moveFutureTimesBack(this.db);
      const room = most - (this.db.prepare('SELECT count(*) FROM claims').pluck().get() as number);
      const ids = reported.all(Math.max(0, room));
      for (let backoff = 0; backoff < MAX_FAILURES && ids.length < room; backoff++) {
        ids.push(...due.all(backoff, Date.now() - waitAfter(backoff, intervalMs), room - ids.length));
      }
      return this.take(ids, stages);
    });
    return take.immediate();
  }

  /** The envelopes to queue: one for each of these proxies that exists and was not claimed. */
  take(ids: readonly number[], stages: readonly string[]): Envelope[] {
    const read = this.db.prepare<[number], string>('SELECT result FROM results WHERE proxy = ?').pluck();
    const claim = this.db.prepare('INSERT OR IGNORE INTO claims VALUES (?, ?, ?)');
    const envelopeFor = envelopeMaker({ stages, endTube: HISTORY_TUBE, group: RECHECK_GROUP });
    return ids.flatMap((id) => {
      const text = read.get(id);
      if (text === undefined) return [];
      const envelope = envelopeFor(parseResult(text));
      return claim.run(id, envelope.id, Date.now()).changes > 0 ? [envelope] : [];
    });
  }

  olderThan(ms: number): Claim[] {
    return this.db.prepare<[number], Claim>('SELECT proxy, envelope FROM claims WHERE at <= ?').all(Date.now() - ms);
  }

  /** Returns how many of them were still open. */
  release(claims: readonly Claim[]): number {
    const release = this.db.prepare('DELETE FROM claims WHERE proxy = ? AND envelope = ?');
    const wasOpen = ({ proxy, envelope }: Claim) => release.run(proxy, envelope).changes > 0;
    return this.db.transaction(() => claims.filter(wasOpen).length).immediate();
  }
}

/** Each failure in a row doubles the wait for the next check. */
export function waitAfter(backoff: number, intervalMs: number): number {
  return intervalMs * 2 ** backoff;
}
