// Rechecks reorder the proxies all the time. So the view pages through the order that it first got, until the user asks for the new one.
import { useState } from 'preact/hooks';
import type { Page } from '../../../shapes.js';
import { queryOf, useApi } from '../../lib/api.js';
import { setParams, type Params } from '../../lib/place.js';

export interface Order {
  /** The request that gave it. */
  path: string;
  ids: number[];
  total: number;
}

export interface Listing {
  order: Order | undefined;
  error: string | undefined;
  /** How the history now differs from the order. Null if it does not. */
  changes: { added: number; gone: number } | null;
  update: () => void;
  drop: (id: number) => void;
}

/** It outlives the view, so that Back leads to the same page. */
let lastHeld: Order | undefined;

export function useListing(query: Params, version: unknown, resumes: boolean): Listing {
  const [held, setHeld] = useState(resumes ? lastHeld : undefined);
  const [dropped, setDropped] = useState<number[]>([]);
  const path = `proxies${queryOf({ ...query, order: 'true', limit: '1' })}`;
  const { data, isCurrent, error } = useApi<Page>(path, version);
  const fresh = data && isCurrent ? without(dropped, { path, ids: data.order ?? [], total: data.total }) : undefined;
  const kept = held && without(dropped, held);
  // An empty list has no row that could move.
  const isReplaced = fresh && (kept?.path !== path || (kept.ids.length === 0 && fresh.ids.length > 0));
  if (isReplaced) setHeld(fresh);
  const order = (lastHeld = isReplaced ? fresh : kept);
  return {
    order,
    error,
    changes: fresh && order ? changesBetween(order.ids, fresh.ids) : null,
    update: () => setHeld(fresh),
    drop: (id) => setDropped([...dropped, id]),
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

function without(dropped: readonly number[], order: Order): Order {
  const ids = order.ids.filter((id) => !dropped.includes(id));
  return { ...order, ids, total: order.total - order.ids.length + ids.length };
}
