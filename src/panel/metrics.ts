import { JOB_STATES } from '../bus/beanstalk/admin.js';
import type { LazyHistory } from '../history/pool/lazy-history.js';
import { countsOf, type Counts } from '../history/pool/counts.js';
import { ANONYMITIES, STATUSES } from '../result/result.js';
import type { Health } from './health.js';

type Series = [labels: Record<string, string>, value: number | boolean];

/** Prometheus's text format. A service that is down leaves out its own figures, and no others. */
export function metricsText({ services, state }: Health, pool: LazyHistory): string {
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
    family('tube_jobs', 'Jobs in a tube', jobs),
    family('tube_workers', 'Workers that take jobs from a tube', byTube('workers')),
    family('tube_paused', 'Whether a tube is paused', byTube('paused')),
    family('tube_puts_total', 'Jobs put into a tube', byTube('puts')),
    family('tube_deletes_total', 'Jobs finished or deleted in a tube', byTube('deletes')),
  ].join('');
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
