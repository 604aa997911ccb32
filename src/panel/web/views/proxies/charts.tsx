import { ANONYMITIES } from '../../../../result/result.js';
import type { Summary } from '../../../shapes.js';
import { countryName, grouped, networkName } from '../../lib/format.js';
import type { Params } from '../../lib/place.js';
import { Card } from '../../parts/basics.js';
import { setFilters } from './listing.js';

interface Bar {
  title: string;
  count: number;
  /** The filters that select it. */
  selects?: Params;
}

const MAX_BARS = 6;

export function Charts({ summary, filters }: { summary: Summary; filters: Params }) {
  const anonymity = ANONYMITIES.map((value) => ({
    title: value,
    selects: { anonymity: value },
    count: summary.anonymity[value] ?? 0,
  }));
  const latency = summary.latency.map(({ upToMs, count }, index) => {
    const above = summary.latency[index - 1]?.upToMs;
    const title = upToMs === null ? `over ${above ?? 0} ms` : above ? `${above}–${upToMs} ms` : `up to ${upToMs} ms`;
    return {
      title,
      count,
      selects: { minLatency: above ? String(above + 1) : undefined, maxLatency: upToMs?.toString() },
    };
  });
  const networks = summary.networks.slice(0, MAX_BARS).map((network) => ({
    title: networkName(network),
    selects: { asn: String(network.asn) },
    count: network.count,
  }));
  return (
    <div class="charts">
      <Chart title="By country" filters={filters} bars={largest('country', summary.country, countryName)} />
      <Chart title="By anonymity" filters={filters} bars={anonymity} />
      <Chart title="By latency" filters={filters} bars={latency} />
      {summary.status.ok === summary.total ? (
        <Chart title="By network" filters={filters} bars={networks} />
      ) : (
        <Chart title="By reason" tone="dead" filters={filters} bars={largest('reason', summary.reason, String)} />
      )}
    </div>
  );
}

function largest(filter: string, counts: Record<string, number>, titleOf: (value: string) => string): Bar[] {
  const bars: Bar[] = Object.entries(counts).map(([value, count]) => ({
    title: titleOf(value),
    selects: { [filter]: value },
    count,
  }));
  bars.sort((a, b) => b.count - a.count);
  if (bars.length <= MAX_BARS) return bars;
  const rest = bars.splice(MAX_BARS - 1);
  return [...bars, { title: `${rest.length} others`, count: rest.reduce((sum, { count }) => sum + count, 0) }];
}

function Chart({
  title,
  tone = 'accent',
  filters,
  bars,
}: {
  title: string;
  tone?: string;
  filters: Params;
  bars: Bar[];
}) {
  const most = Math.max(0, ...bars.map(({ count }) => count));
  const rows = bars.map(({ title: name, count, selects }) => {
    const cells = (
      <>
        <i style={{ width: `${(100 * count) / most}%` }} />
        <span>{name}</span>
        <b>{grouped(count)}</b>
      </>
    );
    if (!selects)
      return (
        <div key={name} class="muted">
          {cells}
        </div>
      );
    const chosen = Object.entries(selects).every(([filter, value]) => filters[filter] === value);
    const cleared = Object.fromEntries(Object.keys(selects).map((filter) => [filter, undefined]));
    return (
      <button key={name} aria-pressed={chosen} onClick={() => setFilters(chosen ? cleared : selects)}>
        {cells}
      </button>
    );
  });
  return (
    <Card title={title}>
      <div class="bars" data-tone={tone}>
        {most > 0 ? rows : <p class="muted">Not known for these proxies.</p>}
      </div>
    </Card>
  );
}
