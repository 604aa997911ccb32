import type { Columns, Labels } from './columns.js';

export interface Summary extends Record<keyof Columns['labels'], Record<string, number>> {
  total: number;
  /** Each band starts above the one before it. The last has no upper end. */
  latency: { upToMs: number | null; count: number }[];
}

const LATENCY_BANDS_MS = [100, 250, 500, 1000, 2500];

/** How many of the slots have each value. Those with none count in `total` alone. */
export function summaryOf({ labels, numbers }: Columns, slots: Uint32Array): Summary {
  return {
    total: slots.length,
    status: tally(labels.status, slots),
    reason: tally(labels.reason, slots),
    anonymity: tally(labels.anonymity, slots),
    country: tally(labels.country, slots),
    latency: bands(numbers.latency, slots),
  };
}

function tally({ codes, names }: Labels, slots: Uint32Array): Record<string, number> {
  const counts = new Uint32Array(names.length);
  for (let index = 0; index < slots.length; index++) {
    const code = codes[slots[index] ?? 0] ?? 0;
    counts[code] = (counts[code] ?? 0) + 1;
  }
  return Object.fromEntries(names.flatMap((name, code) => (name && counts[code] ? [[name, counts[code]]] : [])));
}

function bands(latencies: Float64Array, slots: Uint32Array): Summary['latency'] {
  const counts = new Uint32Array(LATENCY_BANDS_MS.length + 1);
  for (let index = 0; index < slots.length; index++) {
    const latency = latencies[slots[index] ?? 0] ?? NaN;
    if (Number.isNaN(latency)) continue;
    let band = 0;
    while (band < LATENCY_BANDS_MS.length && latency > (LATENCY_BANDS_MS[band] ?? 0)) band++;
    counts[band] = (counts[band] ?? 0) + 1;
  }
  return Array.from(counts, (count, band) => ({ upToMs: LATENCY_BANDS_MS[band] ?? null, count }));
}
