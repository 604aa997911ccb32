// Each test has a plain loop of its own: one shared loop with a callback is several times slower.
import type { PoolFilter } from '../history.js';
import { protocolBits } from '../row.js';
import { pairBits, type Columns, type Labels } from './columns.js';

export interface Query extends PoolFilter {
  reason?: readonly string[];
  /** Part of the address, user name, exit address or city, in any case. */
  search?: string;
}

/** The positions in `columns` of the proxies that match. */
export function select(columns: Columns, query: Query): Uint32Array {
  const { protocol, maxLatency, minScore, maxAge, search } = query;
  const { latency, score, checked } = columns.numbers;
  let slots: Uint32Array = new Uint32Array(columns.size);
  for (let slot = 0; slot < slots.length; slot++) slots[slot] = slot;

  for (const name of ['country', 'reason', 'anonymity', 'status'] as const) {
    if (query[name]) slots = among(slots, columns.labels[name], query[name]);
  }
  if (protocol) slots = speaking(slots, columns.protocols, protocolBits(protocol));
  if (maxLatency !== undefined) slots = between(slots, latency, -Infinity, maxLatency);
  if (minScore !== undefined) slots = between(slots, score, minScore, Infinity);
  if (maxAge !== undefined) slots = between(slots, checked, Date.now() - maxAge, Infinity);
  return search ? containing(slots, columns, search.toLowerCase()) : slots;
}

function among(slots: Uint32Array, { codes, names }: Labels, wanted: readonly string[]): Uint32Array {
  const allowed = Uint8Array.from(names, (name) => Number(name !== null && wanted.includes(name)));
  let kept = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = (slots[kept] = slots[index] ?? 0);
    kept += allowed[codes[slot] ?? 0] ?? 0;
  }
  return slots.subarray(0, kept);
}

function speaking(slots: Uint32Array, protocols: Uint8Array, bits: number): Uint32Array {
  let kept = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? 0;
    if ((protocols[slot] ?? 0) & bits) slots[kept++] = slot;
  }
  return slots.subarray(0, kept);
}

function between(slots: Uint32Array, values: Float64Array, least: number, most: number): Uint32Array {
  let kept = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? 0;
    const value = values[slot] ?? NaN;
    if (value >= least && value <= most) slots[kept++] = slot;
  }
  return slots.subarray(0, kept);
}

function containing(slots: Uint32Array, { words, pairs }: Columns, part: string): Uint32Array {
  const bits = pairBits(part);
  let kept = 0;
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] ?? 0;
    if (((pairs[slot] ?? 0) & bits) === bits && words[slot]?.includes(part)) slots[kept++] = slot;
  }
  return slots.subarray(0, kept);
}
