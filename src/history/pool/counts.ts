import { parseResult } from '../row.js';
import type { Database } from '../sqlite.js';
import { select, type Query } from './select.js';

/** In the order of the index, so that SQLite can count without sorting. */
const COUNTED = ['status', 'reason', 'country', 'anonymity', 'asn'] as const;
const LATENCY_BANDS_MS = [100, 250, 500, 1000, 2500];
const MAX_NETWORKS = 50;

/** How many proxies have each value. Those with none count in `total` alone. */
export type Counts = Record<(typeof COUNTED)[number], Record<string, number>> & { total: number };

export interface Summary extends Omit<Counts, 'asn'> {
  /** Each band starts above the one before it. The last has no upper end. */
  latency: { upToMs: number | null; count: number }[];
  /** The largest, largest first. */
  networks: { asn: number; name: string; count: number }[];
}

type CountRow = Record<(typeof COUNTED)[number], string | number | null> & { count: number; id: number };

export function summaryOf(db: Database, query: Query): Summary {
  const rows = countRows(db, query);
  const { asn, ...counts } = tally(rows);
  const examples = new Map(rows.map((row) => [String(row.asn), row.id]));
  const networks = Object.entries(asn)
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_NETWORKS)
    .map(([number, count]) => ({ asn: Number(number), name: networkNameOf(db, examples.get(number)), count }));
  return { ...counts, latency: latencyBands(db, query), networks };
}

export function countsOf(db: Database, query: Query): Counts {
  return tally(countRows(db, query));
}

/** One row for each combination of values, with the id of one proxy that has it. */
function countRows(db: Database, query: Query): CountRow[] {
  const { text, values } = select(query);
  const columns = COUNTED.join(', ');
  return db
    .prepare<unknown[], CountRow>(`SELECT ${columns}, id, count(*) AS count ${text} GROUP BY measured, ${columns}`)
    .all(...values);
}

function tally(rows: readonly CountRow[]): Counts {
  const by = (column: (typeof COUNTED)[number]) => {
    const counts = new Map<string | number, number>();
    for (const { [column]: value, count } of rows) {
      if (value !== null) counts.set(value, (counts.get(value) ?? 0) + count);
    }
    return [column, Object.fromEntries(counts)];
  };
  return { ...Object.fromEntries(COUNTED.map(by)), total: rows.reduce((sum, { count }) => sum + count, 0) } as Counts;
}

function latencyBands(db: Database, query: Query): Summary['latency'] {
  const { text, values } = select(query, { having: 'latency' });
  const within = [...LATENCY_BANDS_MS.map((ms) => `total(latency <= ${ms})`), 'count(*)'];
  const counts = db
    .prepare(`SELECT ${within.join(', ')} ${text}`)
    .raw()
    .get(...values) as number[];
  return counts.map((count, band) => ({
    upToMs: LATENCY_BANDS_MS[band] ?? null,
    count: count - (counts[band - 1] ?? 0),
  }));
}

function networkNameOf(db: Database, proxy: number | undefined): string {
  const text = db
    .prepare<unknown[], string>('SELECT result FROM results WHERE proxy = ?')
    .pluck()
    .get(proxy ?? null);
  return (text && parseResult(text).network?.name) ?? '';
}
