import { JOB_STATES } from '../bus/beanstalk/admin.js';
import { UNIT_MS } from '../common/duration.js';
import type { LazyHistory } from '../history/pool/lazy-history.js';
import { countsOf, type Counts } from '../history/pool/counts.js';
import { ANONYMITIES, STATUSES } from '../result/result.js';
import { alertViews } from '../watch/alerts/views.js';
import { healthOfGroups } from '../watch/group-health.js';
import type { GroupHealth } from '../watch/watch-shapes.js';
import type { Health } from './health.js';

type Series = [labels: Record<string, string>, value: number | boolean];

/** Prometheus's text format. A service that is down leaves out its own figures, and no others. */
export async function metricsText({ services, state }: Health, pool: LazyHistory): Promise<string> {
  const { tubes = [], judges = [], waits = [] } = state ?? {};
  const { all, working } = poolCounts(pool);
  const byTube = (figure: 'workers' | 'paused' | 'puts' | 'deletes') =>
    tubes.map((tube): Series => [{ tube: tube.name }, tube[figure]]);
  const jobs = tubes.flatMap((tube) => JOB_STATES.map((state): Series => [{ tube: tube.name, state }, tube[state]]));
  const judgesUp = judges.map(({ url, up }): Series => [{ judge: url }, up]);
  const waiting = waits.map(({ tube, reason }): Series => [{ tube, reason }, 1]);

  return [
    family('up', 'Whether a service is sound, as in /healthz', by('service', services)),
    family('judge_up', 'Whether the workers can use a judge', judgesUp),
    family('stage_waiting', 'A stage that does no work, and why', waiting),
    family('proxies', 'Proxies by their latest status', by('status', all?.status, STATUSES)),
    family('proxies_by_reason', 'Proxies that do not work, by reason', by('reason', all?.reason)),
    family('working_by_anonymity', 'Working proxies by anonymity', by('anonymity', working?.anonymity, ANONYMITIES)),
    family('working_by_country', 'Working proxies by the country of their exit', by('country', working?.country)),
    ...(await groupFamilies(pool).catch(() => [])),
    family('tube_jobs', 'Jobs in a tube', jobs),
    family('tube_workers', 'Workers that take jobs from a tube', byTube('workers')),
    family('tube_paused', 'Whether a tube is paused', byTube('paused')),
    family('tube_puts_total', 'Jobs put into a tube', byTube('puts')),
    family('tube_deletes_total', 'Jobs finished or deleted in a tube', byTube('deletes')),
  ].join('');
}

async function groupFamilies(pool: LazyHistory): Promise<string[]> {
  const { db } = pool.history;
  const groups = await healthOfGroups(db, { sinceMs: UNIT_MS.d, by: 'day' });
  const each = (read: (health: GroupHealth) => number | boolean | null) =>
    groups.flatMap((health): Series[] => (read(health) === null ? [] : [[{ group: health.group }, read(health) ?? 0]]));
  const proxies = groups.flatMap(({ group, statuses }) =>
    STATUSES.map((status): Series => [{ group, status }, statuses[status]]),
  );
  // Rules that differ in their address alone would be the same series twice.
  const alerts = new Map(
    alertViews(db).map(({ group, expect, failingSince }): [string, Series] => {
      const labels = { group: group ?? '', expect: expect.join(' ') };
      return [JSON.stringify(labels), [labels, failingSince !== null]];
    }),
  );
  return [
    family('group_proxies', "A group's proxies by their latest status", proxies),
    family(
      'group_availability',
      'The share of the observed time in the last day in which they worked',
      each(({ availability }) => availability),
    ),
    family(
      'group_observed',
      'The share of the last day that was observed',
      each(({ observed }) => observed),
    ),
    family(
      'group_failed_requests',
      'The share of requests that failed in the last day',
      each(({ failedRequests }) => failedRequests),
    ),
    family(
      'group_latency_seconds',
      'The median latency of the working ones',
      each(({ latencyMs }) => latencyMs && latencyMs / 1000),
    ),
    family(
      'source_up',
      "Whether the last fetch of a group's list was whole",
      each(({ source }) => (source?.fetchedAt ? source.error === null : null)),
    ),
    family('alert_firing', 'Whether an alert is open', [...alerts.values()]),
  ];
}

function poolCounts(pool: LazyHistory): { all?: Counts; working?: Counts } {
  try {
    const { db } = pool.history;
    return { all: countsOf(db, {}), working: countsOf(db, { status: ['ok'] }) };
  } catch {
    return {};
  }
}

/** `always` names those that are reported even at zero. */
function by(
  label: string,
  counts: Record<string, number | boolean> | undefined,
  always: readonly string[] = [],
): Series[] {
  if (!counts) return [];
  return [...new Set([...always, ...Object.keys(counts)])].map((name) => [{ [label]: name }, counts[name] ?? 0]);
}

function family(name: string, help: string, series: readonly Series[]): string {
  const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
  const lines = series.map(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quoted(text)}`);
    return `proxybus_${name}{${pairs.join(',')}} ${Number(value)}\n`;
  });
  const type = name.endsWith('_total') ? 'counter' : 'gauge';
  return `# HELP proxybus_${name} ${help}.\n# TYPE proxybus_${name} ${type}\n${lines.join('')}`;
}
