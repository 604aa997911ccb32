// The figures by which lists or groups are compared. The report and the panel show the same rows.
import { grouped } from '../common/text.js';
import { FACETS } from './facets.js';
import type { Result } from './result.js';
import { formatLatency, formatShare, formatSpeed } from './units.js';

const COUNTS = [
  ...(['total', 'ok', 'unsafe', 'dead', 'unknown', 'exits', 'countries', 'networks', 'elite', 'tunnel'] as const),
  ...([
    'hosting',
    'claimed',
    'misplaced',
    'samplesTried',
    'samplesSucceeded',
    'requestsTried',
    'requestsFailed',
  ] as const),
] as const;
const MEASURES = ['medianMs', 'p95Ms', 'medianSpeed', 'medianScore'] as const;

/**
 * All but the total and the four statuses count working proxies only. `claimed` counts those with a claimed country and
 * a known one, and `misplaced` those of them where the two differ.
 */
export type GroupFigures = Record<(typeof COUNTS)[number], number> & Record<(typeof MEASURES)[number], number | null>;
export const FIGURE_NAMES = { counts: COUNTS, measures: MEASURES };

/** Sums up Results as they arrive. Its memory follows the working proxies alone. */
export class Figures {
  readonly #counts = Object.fromEntries(COUNTS.map((name) => [name, 0])) as Record<(typeof COUNTS)[number], number>;
  readonly #distinct = { exit: new Set<string>(), country: new Set(), asn: new Set() };
  readonly #values = { latency: [] as number[], speed: [] as number[], score: [] as number[] };
  /** Only so many of one proxy's exits are kept, and it may have had more. */
  #mostExits = 0;

  add(result: Result): void {
    const counts = this.#counts;
    counts.total++;
    counts[result.status]++;
    if (result.status !== 'ok') return;

    const inClaimedCountry = FACETS.inClaimedCountry(result);
    if (inClaimedCountry !== null) counts.claimed++;
    if (inClaimedCountry === false) counts.misplaced++;
    if (result.anonymity === 'elite') counts.elite++;
    if (result.tunnel) counts.tunnel++;
    if (result.network?.hosting) counts.hosting++;
    counts.samplesTried += result.samples?.tried ?? 0;
    counts.samplesSucceeded += result.samples?.succeeded ?? 0;
    counts.requestsTried += result.requests?.tried ?? 0;
    counts.requestsFailed += result.requests?.failed ?? 0;
    for (const exit of exitsSeen(result)) this.#distinct.exit.add(exit);
    this.#mostExits = Math.max(this.#mostExits, result.samples?.exits ?? 0);
    for (const facet of ['country', 'asn'] as const) {
      const value = FACETS[facet](result);
      if (value !== null) this.#distinct[facet].add(value);
    }
    for (const facet of ['latency', 'speed', 'score'] as const) {
      const value = FACETS[facet](result);
      if (value !== null) this.#values[facet].push(value);
    }
  }

  /** For each of these, how many exits both have had. Null for itself. */
  sharedExits(all: readonly Figures[]): (number | null)[] {
    const exits = [...this.#distinct.exit];
    return all.map((other) => (other === this ? null : exits.filter((exit) => other.#distinct.exit.has(exit)).length));
  }

  summary(): GroupFigures {
    const { latency, speed, score } = this.#values;
    return {
      ...this.#counts,
      exits: Math.max(this.#distinct.exit.size, this.#mostExits),
      countries: this.#distinct.country.size,
      networks: this.#distinct.asn.size,
      medianMs: percentile(latency, 50),
      p95Ms: percentile(latency, 95),
      medianSpeed: percentile(speed, 50),
      medianScore: percentile(score, 50),
    };
  }
}

/** Sampled ones too. A proxy has one exit for IPv4 and one for IPv6, and they count as one. */
export function exitsSeen({ exitIp, samples, sampledExits }: Result): string[] {
  const sampled = (samples?.exits ?? 0) > 1 ? (sampledExits ?? []) : [];
  return exitIp === null ? sampled : [exitIp, ...sampled];
}

export interface ComparisonRow {
  title: string;
  /** Null if it was not measured in that group. */
  value: (figures: GroupFigures) => number | null;
  text: (figures: GroupFigures) => string;
  better?: 'higher' | 'lower';
  /** The value as it is shown, without a count. Groups that show the same are equal. */
  rounded: (figures: GroupFigures) => string;
}

export const COMPARISON_ROWS: readonly ComparisonRow[] = [
  amount('Proxies', ({ total }) => total, grouped),
  share('Working', 'ok', 'total', 'higher'),
  share('Unsafe', 'unsafe', 'total', 'lower'),
  share('Dead', 'dead', 'total', 'lower'),
  share('No verdict', 'unknown', 'total'),
  share('Samples that succeeded', 'samplesSucceeded', 'samplesTried', 'higher'),
  share('Requests that failed', 'requestsFailed', 'requestsTried', 'lower'),
  amount('Median latency', ({ medianMs }) => medianMs, formatLatency, 'lower'),
  amount('95th percentile of latency', ({ p95Ms }) => p95Ms, formatLatency, 'lower'),
  amount('Median speed', ({ medianSpeed }) => medianSpeed, formatSpeed, 'higher'),
  {
    ...share('Distinct exits', 'exits', 'ok', 'higher'),
    // Rotating gateways have more exits than there are proxies, and a share would then say nothing.
    text: ({ exits, ok }) => (exits > ok ? grouped(exits) : `${grouped(exits)} (${formatShare(exits, ok)})`),
  },
  amount('Countries', ({ countries }) => countries || null, grouped),
  amount('Networks', ({ networks }) => networks || null, grouped),
  share('Elite', 'elite', 'ok', 'higher'),
  share('Carry HTTPS', 'tunnel', 'ok', 'higher'),
  {
    ...share('In a known hosting network', 'hosting', 'ok'),
    value: ({ networks, hosting, ok }) => (networks > 0 ? hosting / ok : null),
  },
  share('Not in the claimed country', 'misplaced', 'claimed', 'lower'),
  amount('Median browser score', ({ medianScore }) => medianScore, grouped, 'higher'),
];

export interface ComparedRow {
  title: string;
  cells: { text: string; best: boolean }[];
}

/** A row for each group, if there are several. Vendors that share exits resell one network. */
export function sharedExitRows(
  groups: readonly { name: string; sharedExits: readonly (number | null)[] }[],
): ComparedRow[] {
  if (groups.length < 2) return [];
  return groups.map(({ name, sharedExits }) => ({
    title: `Exits shared with ${name}`,
    cells: sharedExits.map((amount) => ({ text: amount === null ? '–' : grouped(amount), best: false })),
  }));
}

/** The rows that were measured in some group. A cell is `best` if it beats another group's and none beats it. */
export function compare(groups: readonly GroupFigures[]): ComparedRow[] {
  return COMPARISON_ROWS.flatMap((row) => {
    const { title, value, text } = row;
    if (groups.every((group) => value(group) === null)) return [];
    const best = bestIn(row, groups);
    const cellOf = (group: GroupFigures) => ({
      text: value(group) === null ? '–' : text(group),
      best: best.includes(group),
    });
    return [{ title, cells: groups.map(cellOf) }];
  });
}

/** The groups that lead in a row. None does if all that were measured are equal. */
export function bestIn({ value, rounded, better }: ComparisonRow, groups: readonly GroupFigures[]): GroupFigures[] {
  const known = groups.filter((group) => value(group) !== null);
  const [top] = known.toSorted((a, b) => ((value(a) ?? 0) - (value(b) ?? 0)) * (better === 'higher' ? -1 : 1));
  const best = top && better ? known.filter((group) => rounded(group) === rounded(top)) : [];
  return best.length < known.length ? best : [];
}

function amount(
  title: string,
  value: ComparisonRow['value'],
  format: (amount: number) => string,
  better?: ComparisonRow['better'],
): ComparisonRow {
  const text = (figures: GroupFigures) => format(value(figures) ?? 0);
  return { title, value, better, text, rounded: text };
}

function share(
  title: string,
  part: (typeof COUNTS)[number],
  whole: (typeof COUNTS)[number],
  better?: ComparisonRow['better'],
): ComparisonRow {
  return {
    title,
    better,
    value: (figures) => (figures[whole] > 0 ? figures[part] / figures[whole] : null),
    rounded: (figures) => formatShare(figures[part], figures[whole]),
    text: (figures) => `${grouped(figures[part])} (${formatShare(figures[part], figures[whole])})`,
  };
}

/** By nearest rank, so that it is a value that occurred. */
export function percentile(values: readonly number[], percent: number): number | null {
  return Float64Array.from(values).sort()[Math.ceil((values.length * percent) / 100) - 1] ?? null;
}
