// Turns a proxy's verdicts into spans of time. Verdicts may come in any order.
import { UNIT_MS } from '../common/duration.js';
import type { Requests } from '../result/result.js';
import type { Database } from './sqlite.js';

export interface TimedVerdict extends Requests {
  at: number;
  /** When its check began. The time spent waiting for a silent proxy counts as observed. */
  asked: number;
  /** How long the verdict counts towards availability. */
  stands: number;
  status: string;
  cause: string | null;
}

/** The schema says what each field holds. */
interface Span extends Omit<TimedVerdict, 'at'> {
  first: number;
  last: number;
  since: number;
  until: number;
}

const COLUMNS = ['first', 'last', 'asked', 'stands', 'since', 'until', 'status', 'cause', 'tried', 'failed'] as const;

/** Returns the function that adds a verdict to a proxy's spans. Call it inside a transaction. */
export function createSpanWriter(db: Database): (proxy: number, verdict: TimedVerdict) => void {
  const select = `SELECT ${COLUMNS.join(', ')} FROM spans WHERE proxy = ?`;
  const before = db.prepare<[number, number], Span>(`${select} AND first <= ? ORDER BY first DESC LIMIT 1`);
  const after = db.prepare<[number, number], Span>(`${select} AND first > ? ORDER BY first LIMIT 1`);
  const remove = db.prepare('DELETE FROM spans WHERE proxy = ? AND first = ?');
  const put = db.prepare(`INSERT OR REPLACE INTO spans VALUES (?, ${COLUMNS.map(() => '?').join(', ')})`);
  const checksAround = db.prepare<[number, number], { earlier: number | null; later: number | null }>(
    `SELECT max(at) FILTER (WHERE at < ?2) AS earlier, min(at) FILTER (WHERE at > ?2) AS later
     FROM checks WHERE proxy = ?1 AND status != 'unknown'`,
  );

  /** What is left of a span on either side of a late verdict of another status. */
  function split(proxy: number, span: Span, at: number): Span[] {
    const { earlier, later } = checksAround.get(proxy, at) ?? {};
    // Heartbeats are not stored, but one must have come within a planned wait on each side of the late verdict.
    const waitMs = Math.max(1, Math.ceil(span.stands / 2));
    const last = Math.max(span.first, earlier ?? 0, at - waitMs);
    const first = Math.min(span.last, later ?? Infinity, at + waitMs);
    const left = span.first < at ? [{ ...span, last }] : [];
    const requests = left.length > 0 ? { tried: 0, failed: 0 } : {};
    return [...left, ...(span.last > at ? [{ ...span, ...requests, first, asked: first }] : [])];
  }

  return (proxy, { at, ...verdict }) => {
    const added = { ...verdict, first: at, last: at, since: at, until: at + verdict.stands };
    const [previous, next] = [before.get(proxy, at), after.get(proxy, at)];
    let spans;
    if (!previous || previous.last < at) spans = [previous, added, next];
    else if (previous.status === added.status) spans = [{ ...previous, ...sumOfRequests(previous, added) }];
    else {
      const own = { ...added, since: previous.first === at ? previous.since : at };
      spans = [...split(proxy, previous, at), own, next];
    }

    if (next && spans.includes(next)) remove.run(proxy, next.first);
    for (const span of joined(spans.filter((one) => one !== undefined)))
      put.run(proxy, ...COLUMNS.map((name) => span[name]));
  };
}

/** Neighbours of one status become one span. A change is placed midway, unless the earlier verdict had lapsed by then. */
function joined(spans: readonly Span[]): Span[] {
  const result: Span[] = [];
  for (const span of spans.toSorted((a, b) => a.first - b.first)) {
    const earlier = result.pop();
    if (!earlier) result.push(span);
    else if (span.asked > earlier.last + earlier.stands)
      result.push({ ...earlier, until: earlier.last + earlier.stands }, { ...span, since: span.first });
    else if (mayMerge(earlier, span)) {
      const { last, stands, until } = span;
      result.push({ ...earlier, ...sumOfRequests(earlier, span), last, stands, until });
    } else {
      const midway = Math.floor((earlier.last + span.first) / 2);
      result.push({ ...earlier, until: midway }, { ...span, since: midway });
    }
  }
  return result;
}

/** A proxy that fails requests gets a span for each day, so that its failures are counted on the right one. */
function mayMerge(earlier: Span, later: Span): boolean {
  const dayOf = (time: number) => Math.floor(time / UNIT_MS.d);
  return (
    earlier.status === later.status &&
    (earlier.failed + later.failed === 0 || dayOf(earlier.first) === dayOf(later.last))
  );
}

function sumOfRequests(a: Requests, b: Requests): Requests {
  return { tried: a.tried + b.tried, failed: a.failed + b.failed };
}
