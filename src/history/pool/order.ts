import { STATUSES } from '../../result/result.js';
import type { Columns, Labels } from './columns.js';

export const SORT_FIELDS = ['checked', 'latency', 'score', 'uptime', 'country', 'status'] as const;
export type SortField = (typeof SORT_FIELDS)[number];
/** A leading minus means descending. */
export type Sort = SortField | `-${SortField}` | 'random';

/** A place in an order. It stays valid while proxies come, go and change. */
export type Cursor = readonly [rank: number, id: number];

export interface Page {
  ids: number[];
  /** Null on the last page. */
  next: Cursor | null;
}

/** The rank of a proxy that has no value: last in either direction. */
const LAST = Number.MAX_VALUE;
const SAMPLE_STEP = 16;

/** The first `limit` of the slots in that order, ties by id. It reorders `slots`. */
export function pageOf(columns: Columns, slots: Uint32Array, sort: Sort, limit: number, after?: Cursor): Page {
  const ranks = ranksOf(columns, slots, sort);
  const rest = after ? beyond(slots, ranks, columns.numbers.id, after) : slots;
  const page = first(rest, ranks, limit);
  const last = page.at(-1);
  return {
    ids: page.map((slot) => columns.idAt(slot)),
    next: last !== undefined && rest.length > limit ? [ranks[last] ?? LAST, columns.idAt(last)] : null,
  };
}

/** For each of the slots, a number that rises along the order. */
function ranksOf(columns: Columns, slots: Uint32Array, sort: Sort): Float64Array {
  const ranks = new Float64Array(columns.size);
  if (sort === 'random') {
    for (let index = 0; index < slots.length; index++) ranks[slots[index] ?? 0] = Math.random();
    return ranks;
  }
  const sign = sort.startsWith('-') ? -1 : 1;
  const field = sort.replace('-', '') as SortField;
  const values =
    field === 'country' || field === 'status' ? spell(columns.labels[field], ranks) : columns.numbers[field];
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? 0;
    const value = values[slot] ?? NaN;
    ranks[slot] = Number.isNaN(value) ? LAST : sign * value;
  }
  return ranks;
}

/** Statuses from best to worst, and country codes by the alphabet. */
function spell({ codes, names }: Labels, into: Float64Array): Float64Array {
  const numberOf = (name: string) => (STATUSES as readonly string[]).indexOf(name) + 1 || parseInt(name, 36);
  const numbers = Float64Array.from(names, (name) => (name === null ? NaN : numberOf(name)));
  for (let slot = 0; slot < into.length; slot++) into[slot] = numbers[codes[slot] ?? 0] ?? NaN;
  return into;
}

function beyond(slots: Uint32Array, ranks: Float64Array, ids: Float64Array, [edge, edgeId]: Cursor): Uint32Array {
  let kept = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? 0;
    const rank = ranks[slot] ?? LAST;
    if (rank > edge || (rank === edge && (ids[slot] ?? 0) > edgeId)) slots[kept++] = slot;
  }
  return slots.subarray(0, kept);
}

/** The first of a sample set a bound that few slots are within, so that only those need sorting. */
function first(slots: Uint32Array, ranks: Float64Array, limit: number): number[] {
  let few: number[] = [];
  if (slots.length <= limit * SAMPLE_STEP) few = Array.from(slots);
  else {
    const sample = new Uint32Array(Math.floor(slots.length / SAMPLE_STEP));
    for (let index = 0; index < sample.length; index++) sample[index] = slots[index * SAMPLE_STEP] ?? 0;
    const edgeSlot = first(sample, ranks, limit).at(-1) ?? 0;
    const edge = ranks[edgeSlot] ?? LAST;
    for (let index = 0; index < slots.length; index++) {
      const slot = slots[index] ?? 0;
      const rank = ranks[slot] ?? LAST;
      if (rank < edge || (rank === edge && slot <= edgeSlot)) few.push(slot);
    }
  }
  return few.sort((a, b) => (ranks[a] ?? LAST) - (ranks[b] ?? LAST) || a - b).slice(0, limit);
}
