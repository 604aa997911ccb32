import { ANONYMITIES } from '../../../../result/result.js';
import type { Summary } from '../../../shapes.js';
import { countryName, grouped, networkName } from '../../lib/format.js';
import { setParams, type Params } from '../../lib/place.js';
import { Card } from '../../parts/basics.js';

interface Bar {
  title: string;
  count: number;
  /** The filter's value that selects it. */
  value?: string;
}

const MAX_BARS = 6;

export function Charts({ summary, filters }: { summary: Summary; filters: Params }) {
  const anonymity = ANONYMITIES.map((value) => ({
    title: value,
    value,
    count: summary.anonymity[value] ?? 0,
  }));
  const latency = summary.latency.map(({ upToMs, count }, index) => {
    const above = summary.latency[index - 1]?.upToMs;
    const title = upToMs === null ? `over ${above ?? 0} ms` : above ? `${above}–${upToMs} ms` : `up to ${upToMs} ms`;
    return { title, count };
  });
  const networks = summary.networks.slice(0, MAX_BARS).map((network) => ({
    title: networkName(network),
    value: String(network.asn),
    count: network.count,
  }));
  return (
    <div class="charts">
      <Chart title="By country" filter="country" filters={filters} bars={largest(summary.country, countryName)} />
      <Chart title="By anonymity" filter="anonymity" filters={filters} bars={anonymity} />
      <Chart title="By latency" filter="latency" filters={filters} bars={latency} />
      {summary.status.ok === summary.total ? (
        <Chart title="By network" filter="asn" filters={filters} bars={networks} />
      ) : (
        <Chart title="By reason" filter="reason" filters={filters} bars={largest(summary.reason, String)} />
      )}
    </div>
  );
}

function largest(counts: Record<string, number>, titleOf: (value: string) => string): Bar[] {
  const bars = Object.entries(counts).map(([value, count]) => ({ title: titleOf(value), value, count }));
  bars.sort((a, b) => b.count - a.count);
  if (bars.length <= MAX_BARS) return bars;
  const rest = bars.splice(MAX_BARS - 1);
  return [...bars, { title: `${rest.length} others`, count: rest.reduce((sum, { count }) => sum + count, 0) }];
}

function Chart({ title, filter, filters, bars }: { title: string; filter: string; filters: Params; bars: Bar[] }) {
  const most = Math.max(0, ...bars.map(({ count }) => count));
  const rows = bars.map(({ title: name, count, value }) => {
    const chosen = filters[filter] === value;
    const cells = (
      <>
        <i style={{ width: `${(100 * count) / most}%` }} />
        <span>{name}</span>
        <b>{grouped(count)}</b>
      </>
    );
    if (value === undefined) return <div key={name}>{cells}</div>;
    return (
      <button key={name} aria-pressed={chosen} onClick={() => setParams({ [filter]: chosen ? undefined : value })}>
        {cells}
      </button>
    );
  });
  return (
    <Card title={title}>
      <div class="bars" data-tone={filter === 'reason' ? 'dead' : 'accent'}>
        {most > 0 ? rows : <p class="muted">Not known for these proxies.</p>}
      </div>
    </Card>
  );
}
