// Each group at a glance, for the panel's front page and for /metrics.
import { groupAvailabilityOf, type Range } from '../history/availability-sums.js';
import { groupsIn } from '../history/pool/groups.js';
import type { Database } from '../history/sqlite.js';
import { alertViews } from './alerts/views.js';
import type { GroupHealth } from './watch-shapes.js';
import { States } from './states.js';

/** Each `check --save` makes a group, and most of them are of no lasting interest. */
const MOST_UNWATCHED = 12;
const OF_GROUP = 'FROM members CROSS JOIN proxies NOT INDEXED ON id = proxy WHERE groupid = ? AND withdrawn IS NULL';

/** The groups that have a source or an alert, and then the others that were checked last. */
export function notableGroups(db: Database, mostOthers = MOST_UNWATCHED): string[] {
  const ofAlerts = [...new States(db, 'alert').all().values()].flatMap(({ group }) => group ?? []);
  const watched = new Set([...new States(db, 'source').all().keys(), ...ofAlerts]);
  const others = groupsIn(db).filter(({ id }) => !watched.has(id));
  return [...watched, ...others.slice(0, mostOthers).map(({ id }) => id)];
}

export async function healthOfGroups(db: Database, range: Range): Promise<GroupHealth[]> {
  const [sources, alerts] = [new States(db, 'source').all(), alertViews(db)];
  const count = db.prepare<[string], [string, number]>(`SELECT status, count(*) ${OF_GROUP} GROUP BY status`).raw();
  const nthLatency = db
    .prepare<[string, number], number | null>(
      `SELECT coalesce(beat_latency, latency) ${OF_GROUP} AND status = 'ok' ORDER BY 1 NULLS LAST LIMIT 1 OFFSET ?`,
    )
    .pluck();
  const groups = [];
  for (const group of notableGroups(db)) {
    const statuses = { ok: 0, unsafe: 0, dead: 0, unknown: 0, ...Object.fromEntries(count.all(group)) };
    groups.push({
      ...(await groupAvailabilityOf(db, group, range)),
      statuses,
      latencyMs: nthLatency.get(group, Math.floor((statuses.ok - 1) / 2)) ?? null,
      source: sources.get(group) ?? null,
      alerts: alerts.filter((alert) => alert.group === group),
    });
  }
  return groups;
}
