// Rechecks reorder the proxies all the time. So the view pages through the order that it first got, until the user asks for the new one.
import { useState } from 'preact/hooks';
import type { Order } from '../../../shapes.js';
import { useApi } from '../../lib/api.js';
import { setParams, type Params } from '../../lib/place.js';

type Held = Order & { query: string };

export interface Listing {
  order: Order | undefined;
  error: string | undefined;
  /** How the history now differs from the order. Null if it does not. */
  changes: { added: number; gone: number } | null;
  update: () => void;
  drop: (id: number) => void;
}

/** It outlives the view, so that Back leads to the same page. */
let lastHeld: Held | undefined;

export function useListing(query: string, version: unknown, resumes: boolean): Listing {
  const [held, setHeld] = useState(resumes ? lastHeld : undefined);
  const { data, isCurrent, error } = useApi<Order>(`proxies/ids${query}`, version);
  const fresh = isCurrent ? data : undefined;
  const isOutdated = held?.query !== query || held.ids.length === 0;
  const shown = fresh && isOutdated ? { ...fresh, query } : held;
  if (shown !== held && (held?.query !== query || shown?.ids.length)) setHeld(shown);
  lastHeld = shown;
  return {
    order: shown,
    error,
    changes: fresh && shown ? changesBetween(shown.ids, fresh.ids) : null,
    update: () => fresh && setHeld({ ...fresh, query }),
    drop: (id) =>
      shown?.ids.includes(id) &&
      setHeld({ ...shown, ids: shown.ids.filter((other) => other !== id), total: shown.total - 1 }),
  };
}

/** Another filter or sort starts at its first page. */
export function setFilters(changes: Params): void {
  setParams({ ...changes, page: undefined });
}

function changesBetween(before: readonly number[], after: readonly number[]): Listing['changes'] {
  if (before.join() === after.join()) return null;
  const known = new Set(before);
  const added = after.filter((id) => !known.has(id)).length;
  return { added, gone: before.length + added - after.length };
}
