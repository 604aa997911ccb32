// Sums spans up into the share of time that proxies worked.
import { nextTurn } from '../common/async.js';
import { UNIT_MS } from '../common/duration.js';
import { UsageError } from '../common/errors.js';
import { grouped } from '../common/text.js';
import { iso } from '../common/time.js';
import type { GroupAvailability } from '../result/availability.js';
import type { Result } from '../result/result.js';
import { PeriodSums } from './period-sums.js';
import type { Database } from './sqlite.js';

export interface Range {
  /** How far back from now. */
  sinceMs: number;
  /** By default hours for up to two days, and days for more. */
  by?: 'hour' | 'day';
}

export type ProxyShares = Pick<Result, 'availability' | 'observed' | 'failedRequests'>;

type SpanRow = [since: number, until: number, isUp: number, tried: number, failed: number];

const MAX_PERIODS = 10_000;
/** Longer than all the time since 1970. */
const ONE_PERIOD_MS = 1e13;
/** Proxies between turns of the event loop. */
const CHUNK = 500;
/** SQLite hands over one text far faster than many rows. */
const SPANS_OF_PROXY = `SELECT json_group_array(json_array(since, until, status = 'ok', tried, failed)) FROM spans`;

/** Proxy-milliseconds in each period from `from` until now. */
class Ledger {
  readonly now = Date.now() + 1;
  readonly #start: number;
  readonly #held: PeriodSums;
  readonly #observed: PeriodSums;
  readonly #up: PeriodSums;
  readonly #requests = { tried: 0, failed: 0 };

  constructor(
    readonly from: number,
    private readonly periodMs: number,
  ) {
    this.#start = from - (from % periodMs);
    const length = Math.ceil((this.now - this.#start) / periodMs);
    if (length > MAX_PERIODS)
      throw new UsageError(`that makes more than ${grouped(MAX_PERIODS)} periods: ask for a shorter time, or by day`);
    const newSums = () => new PeriodSums(this.#start, periodMs, length);
    [this.#held, this.#observed, this.#up] = [newSums(), newSums(), newSums()];
  }

  /** One proxy, of which the time from `joined` to `left` counts. */
  add(spans: readonly SpanRow[], joined: number, left: number | null): void {
    const [from, to] = [Math.max(joined, this.from), Math.min(left ?? Infinity, this.now)];
    this.#held.add(from, to);
    for (const [since, until, isUp, tried, failed] of spans) {
      const [start, end] = [Math.max(since, from), Math.min(until, to)];
      if (end <= start) continue;
      this.#observed.add(start, end);
      if (isUp) this.#up.add(start, end);
      const share = (end - start) / (Math.min(until, this.now) - since);
      this.#requests.tried += share * tried;
      this.#requests.failed += share * failed;
    }
  }

  shares(): Omit<GroupAvailability, 'group' | 'proxies' | 'periods'> {
    const sum = (periods: PeriodSums) => periods.sums().reduce((total, ms) => total + ms, 0);
    const observed = sum(this.#observed);
    return {
      availability: shareOf(sum(this.#up), observed),
      observed: shareOf(observed, sum(this.#held)) ?? 0,
      failedRequests: shareOf(this.#requests.failed, this.#requests.tried),
    };
  }

  periods(): GroupAvailability['periods'] {
    const [held, up] = [this.#held.sums(), this.#up.sums()];
    return this.#observed.sums().map((observed, index) => ({
      from: iso(this.#start + index * this.periodMs),
      availability: shareOf(up[index] ?? 0, observed),
      observed: shareOf(observed, held[index] ?? 0) ?? 0,
    }));
  }
}

/** Pools the time of the group's proxies, each for as long as the group held it. */
export async function groupAvailabilityOf(
  db: Database,
  group: string,
  { sinceMs, by }: Range,
): Promise<GroupAvailability> {
  const byHour = by ? by === 'hour' : sinceMs <= 2 * UNIT_MS.d;
  const ledger = new Ledger(Math.max(0, Math.round(Date.now() - sinceMs)), byHour ? UNIT_MS.h : UNIT_MS.d);
  const read = db
    .prepare<[number, string, number], [proxy: number, joined: number, withdrawn: number | null, spans: string]>(
      `SELECT proxy, joined, withdrawn, (${SPANS_OF_PROXY} WHERE spans.proxy = members.proxy AND until > ?)
       FROM members WHERE groupid = ? AND proxy > ? ORDER BY proxy LIMIT ${CHUNK}`,
    )
    .raw();
  let proxies = 0;
  for (let after: number | undefined = 0; after !== undefined;) {
    await nextTurn();
    const members = read.all(ledger.from, group, after);
    for (const [, joined, withdrawn, spans] of members) {
      ledger.add(JSON.parse(spans) as SpanRow[], joined, withdrawn);
      if (withdrawn === null) proxies++;
    }
    after = members[CHUNK - 1]?.[0];
  }
  return { group, proxies, ...ledger.shares(), periods: ledger.periods() };
}

/** Returns the function that gives one proxy's shares, from its first verdict or from `sinceMs` ago. */
export function createShareReader(db: Database): (proxy: number, sinceMs?: number) => ProxyShares {
  const read = db.prepare<[number], string>(`${SPANS_OF_PROXY} WHERE proxy = ?`).pluck();
  return (proxy, sinceMs = Infinity) => {
    const spans = JSON.parse(read.get(proxy) ?? '[]') as SpanRow[];
    if (!spans[0]) return { availability: null, observed: null, failedRequests: null };
    const ledger = new Ledger(Math.max(0, Math.round(Date.now() - sinceMs)), ONE_PERIOD_MS);
    ledger.add(spans, spans[0][0], null);
    return ledger.shares();
  };
}

/** The same availability, in percent, as an expression over a row of `proxies`. */
export function percentAvailableSql(sinceMs = Infinity): string {
  const [from, now] = [Math.max(0, Math.round(Date.now() - sinceMs)), Date.now() + 1];
  const length = `max(0, min(until, ${now}) - max(since, ${from}))`;
  return `(SELECT round(100 * total(iif(spans.status = 'ok', ${length}, 0)) / total(${length}), 4)
    FROM spans WHERE spans.proxy = proxies.id)`;
}

function shareOf(part: number, whole: number): number | null {
  return whole > 0 ? Math.round((1e6 * part) / whole) / 1e6 : null;
}
