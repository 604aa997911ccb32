import type { Page } from '../../../shapes.js';
import { useApi } from '../../lib/api.js';
import { grouped } from '../../lib/format.js';
import { setParams, type Params } from '../../lib/place.js';
import { Problem } from '../../parts/basics.js';
import type { Order } from './listing.js';
import { ProxyTable } from './table.js';

const PAGE_SIZE = 50;

interface PagesProps {
  order: Order;
  sort: string;
  params: Params;
  version: unknown;
}

/** One page of an order. Its rows keep their places, and their figures follow the history. */
export function Pages({ order: { ids, total }, sort, params, version }: PagesProps) {
  const last = Math.ceil(ids.length / PAGE_SIZE);
  const page = Math.min(last, Math.max(1, parseInt(params.page ?? '', 10) || 1));
  const first = (page - 1) * PAGE_SIZE;
  const shown = ids.slice(first, first + PAGE_SIZE);
  const { data, error } = useApi<Page>(`proxies?ids=${shown.join()}`, version);
  const turnTo = (next: number) => setParams({ page: String(next) });
  return (
    <>
      {error && <Problem message={error} />}
      {data && <ProxyTable items={data.items} sort={sort} params={params} />}
      <div class="pager">
        <span class="muted">
          {grouped(first + 1)}–{grouped(first + shown.length)} of {grouped(total)}
          {page === last && total > ids.length && '. For the rest, filter, sort or export'}
        </span>
        <button disabled={page === 1} onClick={() => turnTo(page - 1)}>
          Previous
        </button>
        <button disabled={page === last} onClick={() => turnTo(page + 1)}>
          Next
        </button>
      </div>
    </>
  );
}
