import { HISTORY_TUBE } from '../bus/address.js';
import type { Envelope } from '../bus/envelope.js';
import { envelopeMaker } from '../pipeline/route.js';
import { heartbeatAfter } from '../result/heartbeat.js';
import { moveFutureTimesBack } from '../history/future-times.js';
import { MAX_FAILURES, waitAfter } from '../history/intervals.js';
import { parseResult } from '../history/row.js';
import { RECHECK_GROUP } from '../history/members.js';
import type { Database } from '../history/sqlite.js';

export type ClaimKind = 'recheck' | 'heartbeat';

export interface Claim {
  proxy: number;
  envelope: string;
}

/** For each kind of claim, the columns that say when a proxy is due. */
const DUE_BY = {
  recheck: { backoff: 'backoff', last: 'tried_at' },
  heartbeat: { backoff: 'beat_backoff', last: 'beat_at' },
};

/**
 * Which proxies have a recheck or a heartbeat on the queue. A claim is stored before its job, and ends when its result
 * is recorded.
 */
export class Claims {
  constructor(private readonly db: Database) {}

  /** Claims the proxies that are due, reported ones first and then working ones, until `most` claims of that kind are open. */
  takeDue(intervalMs: number, stages: readonly string[], most: number, kind: ClaimKind = 'recheck'): Envelope[] {
    const { backoff, last } = DUE_BY[kind];
    return this.#takeUpTo(most, kind, stages, (room) => {
      const ids = kind === 'recheck' ? this.#unclaimed(kind, 'reported > tried_at', 'reported', room) : [];
      for (let doublings = 0; doublings < MAX_FAILURES && ids.length < room; doublings++) {
        const isDue = `${backoff} = ${doublings} AND ${last} <= ${Date.now() - waitAfter(doublings, intervalMs)}`;
        ids.push(...this.#unclaimed(kind, isDue, last, room - ids.length));
      }
      return ids;
    });
  }

  /** Claims the proxies that need a full check at once: new ones, and those whose heartbeat showed a change. */
  takeWanted(stages: readonly string[], most: number): Envelope[] {
    return this.#takeUpTo(most, 'recheck', stages, (room) =>
      this.#unclaimed('recheck', 'wanted IS NOT NULL', 'wanted', room),
    );
  }

  /** The envelopes to queue: one for each of these proxies that exists and was not claimed. */
  take(ids: readonly number[], stages: readonly string[], kind: ClaimKind = 'recheck'): Envelope[] {
    if (ids.length === 0) return [];
    const read = this.db.prepare<[number], string>('SELECT result FROM results WHERE proxy = ?').pluck();
    const claim = this.db.prepare('INSERT OR IGNORE INTO claims VALUES (?, ?, ?, ?)');
    const noteStart = this.db.prepare('UPDATE proxies SET beat_at = ? WHERE id = ?');
    const route = kind === 'heartbeat' ? ['curl'] : stages;
    const envelopeFor = envelopeMaker({ stages: route, endTube: HISTORY_TUBE, group: RECHECK_GROUP });
    return ids.flatMap((id) => {
      const text = read.get(id);
      if (text === undefined) return [];
      const result = parseResult(text);
      const envelope = envelopeFor({ ...result, heartbeat: kind === 'heartbeat' ? heartbeatAfter(result) : undefined });
      if (claim.run(id, kind, envelope.id, Date.now()).changes === 0) return [];
      noteStart.run(Date.now(), id);
      return [envelope];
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

  #takeUpTo(most: number, kind: ClaimKind, stages: readonly string[], find: (room: number) => number[]): Envelope[] {
    const take = this.db.transaction(() => {
      moveFutureTimesBack(this.db);
      const open =
        this.db.prepare<[string], number>('SELECT count(*) FROM claims WHERE kind = ?').pluck().get(kind) ?? 0;
      return open < most ? this.take(find(most - open), stages, kind) : [];
    });
    return take.immediate();
  }

  #unclaimed(kind: ClaimKind, condition: string, order: string, most: number): number[] {
    return this.db
      .prepare<[string, number], number>(
        `SELECT id FROM proxies WHERE ${condition} AND +retired IS NULL
           AND NOT EXISTS (SELECT 1 FROM claims WHERE kind = ? AND proxy = id) ORDER BY ${order} LIMIT ?`,
      )
      .pluck()
      .all(kind, most);
  }
}
