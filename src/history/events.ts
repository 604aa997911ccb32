// What changed, in the order in which we learnt of it.
import { iso } from '../common/time.js';
import { maskedUrl } from '../proxy/proxy.js';
import type { ChangeEvent } from '../result/event.js';
import { usableProxy } from '../result/result.js';
import { parseResult } from './row.js';
import type { Database } from './sqlite.js';

type Optional = string | null | undefined;

export interface NewEvent {
  at: number;
  type: ChangeEvent['type'];
  /** Without it, an event of a proxy belongs to each group that holds the proxy. */
  group?: Optional;
  proxy?: number;
  from?: Optional;
  to?: Optional;
  detail?: Optional;
}

export interface EventQuery {
  group?: string;
  /** Unix milliseconds. */
  from?: number;
  /** Only events with a higher id. */
  after?: number;
  limit?: number;
  /** With a limit, take the newest and not the oldest. */
  newest?: boolean;
}

type EventRow = Required<Omit<NewEvent, 'proxy'>> & { id: number; proxy: number | null; result: string | null };

/** Returns the function that stores an event and gives its id. Call it in the transaction that stores the event's cause. */
export function createEventWriter(db: Database): (event: NewEvent) => number {
  const insert = db.prepare('INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)');
  return ({ at, type, group = null, proxy = null, from = null, to = null, detail = null }) =>
    Number(insert.run(at, type, group, proxy, from, to, detail).lastInsertRowid);
}

/** In the order of their ids. A `down` is dated by an earlier verdict, so that is not quite the order of their times. */
export function eventsOf(db: Database, { group, from = 0, after = 0, limit = -1, newest }: EventQuery): ChangeEvent[] {
  // Of a proxy's groups, the one that was asked for; else one with a source; else the last that listed it.
  const groupOfProxy = `SELECT groupid FROM members LEFT JOIN rosters USING (groupid)
    WHERE members.proxy = events.proxy AND groupid = coalesce(@group, groupid) AND groupid != 'recheck'
      AND events.at BETWEEN joined AND coalesce(withdrawn, events.at)
    ORDER BY pace IS NULL, members.at DESC LIMIT 1`;
  const firstId = db
    .prepare<[number], number | null>('SELECT min(id) FROM events INDEXED BY events_by_time WHERE at >= ?')
    .pluck();
  const rows = db
    .prepare<[object], EventRow>(
      `SELECT id, at, type, coalesce(groupid, (${groupOfProxy})) AS "group", proxy, was AS "from", became AS "to", detail,
         (SELECT result FROM results WHERE results.proxy = events.proxy) AS result
       FROM events NOT INDEXED
       WHERE id > @after AND at >= @from AND (@group IS NULL OR "group" = @group OR (groupid IS NULL AND proxy IS NULL))
       ORDER BY id ${newest ? 'DESC' : 'ASC'} LIMIT @limit`,
    )
    .all({ group: group ?? null, from, after: after || (firstId.get(from) ?? Number.MAX_SAFE_INTEGER) - 1, limit });
  return (newest ? rows.reverse() : rows).map(eventOf);
}

export function oldestFirst(events: readonly ChangeEvent[]): ChangeEvent[] {
  return events.toSorted((a, b) => Date.parse(a.at) - Date.parse(b.at));
}

function eventOf({ id, at, type, group, proxy, result: stored, from, to, detail }: EventRow): ChangeEvent {
  const result = stored === null ? null : parseResult(stored);
  const subject = result && { proxy: maskedUrl(usableProxy(result)), proxyId: proxy, label: result.label };
  const fields = Object.entries({ group, ...subject, from, to, detail }).filter(([, value]) => value !== null);
  return { id, at: iso(at), type, ...Object.fromEntries(fields) };
}
