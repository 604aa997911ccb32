import { FACETS } from './facets.js';
import { STATUSES, type Result } from './result.js';

/**
 * Each is a facet, except `uptime` and `availability`, which only the history knows. `status` runs from best to worst,
 * as STATUSES does.
 */
export const SORT_KEYS = [
  'checked',
  'latency',
  'score',
  'uptime',
  'country',
  'status',
  'speed',
  'success',
  'availability',
] as const;
export type SortKey = (typeof SORT_KEYS)[number];

/** A leading minus means descending. */
export type Sort = SortKey | `-${SortKey}` | 'random';
export const SORTS: readonly Sort[] = [...SORT_KEYS.flatMap((key) => [key, `-${key}` as const]), 'random'];
export const SORT_ABOUT = `order by ${SORT_KEYS.join(', ')} or random; put - in front for descending, as in -speed`;

export function parseSort(sort: Sort): { key: SortKey | 'random'; descending: boolean } {
  return { key: sort.replace('-', '') as SortKey | 'random', descending: sort.startsWith('-') };
}

/** Results without a value come last in either direction. Ties keep their order. */
export function sorted<Row extends { result: Result }>(rows: readonly Row[], sort: Sort): Row[] {
  const { key, descending } = parseSort(sort);
  const direction = descending ? -1 : 1;
  return rows
    .map((row) => ({ row, rank: rankOf(row.result, key) }))
    .sort(({ rank: a }, { rank: b }) => {
      if (a === b) return 0;
      if (a === null || b === null) return a === null ? 1 : -1;
      return a < b ? -direction : direction;
    })
    .map(({ row }) => row);
}

function rankOf(result: Result, key: SortKey | 'random'): string | number | null {
  if (key === 'random') return Math.random();
  if (key === 'status') return STATUSES.indexOf(result.status);
  return key === 'uptime' || key === 'availability' ? null : FACETS[key](result);
}

/** The sort's key, if only the history can order by it. */
export function historyKeyOf(sort: Sort | undefined): SortKey | undefined {
  return (['uptime', 'availability'] as const).find((key) => sort?.endsWith(key));
}
