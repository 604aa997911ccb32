import { grouped } from '../../common/text.js';
import { ANONYMITIES, type Result } from '../../result/result.js';
import { formatShare } from '../../result/units.js';
import { markup, type Html } from './html.js';

interface Chart {
  title: string;
  /** The bar that a Result counts for, or null for none. */
  barOf: (result: Result) => string | null;
  /** Fixed bars, in their order. Without them, the longest bars come first. */
  bars?: readonly string[];
  tone?: string;
}

const LATENCY_BANDS = [
  [100, 'under 100 ms'],
  [250, '100 to 250 ms'],
  [500, '250 to 500 ms'],
  [1000, '0.5 to 1 s'],
  [2500, '1 to 2.5 s'],
  [5000, '2.5 to 5 s'],
  [Infinity, 'over 5 s'],
] as const;
const MOST_BARS = 7;

const ifWorking = (barOf: Chart['barOf']) => (result: Result) => (result.status === 'ok' ? barOf(result) : null);

const CHARTS: readonly Chart[] = [
  {
    title: 'Latency',
    bars: LATENCY_BANDS.map(([, label]) => label),
    barOf: ifWorking(({ latencyMs }) => LATENCY_BANDS.find(([below]) => (latencyMs ?? NaN) < below)?.[1] ?? null),
  },
  { title: 'Country of the exit', barOf: ifWorking(({ geo }) => countryName(geo?.country)) },
  {
    title: 'Network of the exit',
    barOf: ifWorking(({ network }) => (network ? `${network.name} (AS${network.asn})` : 'not known')),
  },
  { title: 'Anonymity', bars: ANONYMITIES, barOf: ifWorking(({ anonymity }) => anonymity) },
  { title: 'Why proxies failed', tone: 'dead', barOf: ({ status, reason }) => (status === 'ok' ? null : reason) },
];

/** Counts Results for the report's bar charts. */
export class Charts {
  readonly #charts = CHARTS.map((chart) => ({ ...chart, counts: new Map(chart.bars?.map((bar) => [bar, 0])) }));

  add(result: Result): void {
    for (const { barOf, counts } of this.#charts) {
      const bar = barOf(result);
      if (bar !== null) counts.set(bar, (counts.get(bar) ?? 0) + 1);
    }
  }

  render(): Html {
    const charts = this.#charts.map(({ title, bars, tone = 'accent', counts }) => {
      const shown = bars ? [...counts] : longestFirst([...counts]);
      return markup`<section class="card chart ${tone}"><h2>${title}</h2>${barTable(shown)}</section>`;
    });
    return markup`<div class="charts">${charts}</div>`;
  }
}

type Bar = [label: string, amount: number];
const totalOf = (bars: Bar[]) => bars.reduce((total, [, amount]) => total + amount, 0);

function longestFirst(bars: Bar[]): Bar[] {
  bars.sort((a, b) => b[1] - a[1]);
  if (bars.length <= MOST_BARS) return bars;
  const rest = bars.splice(MOST_BARS - 1);
  return [...bars, [`${grouped(rest.length)} others`, totalOf(rest)]];
}

function barTable(bars: Bar[]): Html {
  const total = totalOf(bars);
  if (total === 0) return markup`<p class="muted">Nothing to show.</p>`;
  const longest = Math.max(...bars.map(([, amount]) => amount));
  const rows = bars.map(
    ([label, amount]) =>
      markup`<tr><th>${label}</th><td><i style="width:${((100 * amount) / longest).toFixed(1)}%"></i></td>
<td>${grouped(amount)} <span class="muted">${formatShare(amount, total)}</span></td></tr>`,
  );
  return markup`<table>${rows}</table>`;
}

let countries: Intl.DisplayNames | undefined;

function countryName(code: string | null | undefined): string {
  if (!code) return 'not known';
  // Intl throws for anything but a region code, and a judge may send any text.
  if (!/^[A-Z]{2}$/.test(code)) return code;
  return (countries ??= new Intl.DisplayNames('en', { type: 'region' })).of(code) ?? code;
}
