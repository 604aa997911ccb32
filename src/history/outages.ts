import { UNIT_MS } from '../common/duration.js';
import { maskedUrl } from '../proxy/proxy.js';
import { scrubberFor } from '../proxy/scrub.js';
import type { Evidence } from '../result/availability.js';
import { usableProxy, type Result } from '../result/result.js';
import { groupAvailabilityOf, type Range } from './availability-sums.js';
import { groupsIn } from './pool/groups.js';
import type { Query } from './pool/select.js';
import { parseResult } from './row.js';
import type { Database } from './sqlite.js';

const MAX_OUTAGES = 2000;
const MAX_GROUPS = 12;

interface OutageRow {
  result: string;
  start: number;
  end: number;
  cause: string | null;
  total: number;
}

/** For a report: of the groups that it is about, or of those that were checked last. It covers a month unless told. */
export async function evidenceFor(
  db: Database,
  { group, groups: several, lookBack = 30 * UNIT_MS.d }: Query,
): Promise<Evidence[]> {
  const named = group === undefined ? several : [group];
  const groups =
    named ??
    groupsIn(db)
      .slice(0, MAX_GROUPS)
      .map(({ id }) => id);
  const evidence = [];
  for (const id of groups) evidence.push(await evidenceOf(db, id, { sinceMs: lookBack }));
  return evidence;
}

/** A group's availability, with the outages behind it. Those of proxies that were retired since are among them. */
async function evidenceOf(db: Database, group: string, range: Range): Promise<Evidence> {
  const availability = await groupAvailabilityOf(db, group, range);
  const now = Date.now() + 1;
  const rows = db
    .prepare<[object], OutageRow>(
      `SELECT result, start, end, cause, total FROM (
         SELECT proxy, max(since, joined, @from) AS start, min(until, coalesce(withdrawn, @now), @now) AS end, cause,
           count(*) OVER () AS total
         FROM members CROSS JOIN spans USING (proxy) WHERE groupid = @group AND status != 'ok' AND end > start
         ORDER BY end - start DESC LIMIT ${MAX_OUTAGES}
       ) JOIN results USING (proxy) ORDER BY start`,
    )
    .all({ group, from: now - range.sinceMs, now });
  const outages = rows.map(({ result, start, end, cause }) => ({
    proxy: shownProxy(parseResult(result)),
    from: start,
    to: end,
    isOngoing: end === now,
    cause: cause ?? '',
  }));
  return { ...availability, outages, outageCount: rows[0]?.total ?? 0 };
}

/** A report goes to other people, and the user name may repeat the password. */
function shownProxy(result: Result): string {
  return maskedUrl({ ...usableProxy(result), user: result.user && scrubberFor(result)(result.user) });
}
