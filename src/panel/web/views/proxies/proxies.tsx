import type { Page, Summary } from '../../../shapes.js';
import { queryOf, useApi } from '../../lib/api.js';
import { count, grouped } from '../../lib/format.js';
import { usePanel } from '../../lib/panel.js';
import { linkTo, setParams, type Params } from '../../lib/place.js';
import { useThrottled } from '../../lib/time.js';
import { Card, Empty, Problem } from '../../parts/basics.js';
import { Charts } from './charts.js';
import { ProxyDetail } from './detail.js';
import { Export } from './export.js';
import { ANY_STATUS, Filters } from './filters.js';
import { useListing, type Listing } from './listing.js';
import { Pages } from './pages.js';

const REFRESH_MS = 4000;

export function Proxies({ params }: { params: Params }) {
  const { open, page, sort = '-checked', ...chosen } = params;
  const { live, setup } = usePanel();
  // It opens on the working proxies. Those have no reason, so a link that names one means any status.
  const status = chosen.status ?? (chosen.reason ? ANY_STATUS : 'ok');
  const filters: Params = { ...chosen, status: status === ANY_STATUS ? undefined : status };
  const version = useThrottled(live.pool, REFRESH_MS);
  const listing = useListing({ ...filters, sort }, version, page !== undefined);
  const { order, error } = listing;
  const { data: summary } = useApi<Summary>(`summary${queryOf(filters)}`, version);
  const kind = status === 'ok' ? 'working ' : '';

  return (
    <>
      <Filters filters={filters} summary={summary} isChanged={Object.keys(chosen).length > 0} />
      {error && <Problem message={error} />}
      {summary && order && order.total > 0 && <Charts summary={summary} filters={filters} />}
      {!order && !error && <Empty title="Reading the history…" />}
      {order && (
        <Card
          title={count(order.total, `${kind}proxy`, `${kind}proxies`)}
          note={
            status === ANY_STATUS
              ? summary && summary.total > 0 && `${grouped(summary.status.ok ?? 0)} working`
              : filters.search && <OtherMatches filters={filters} version={version} />
          }
          actions={
            order.total > 0 && setup.passwords && summary && <Export params={{ ...filters, sort }} summary={summary} />
          }
        >
          {order.ids.length > 0 ? (
            <Pages order={order} sort={sort} params={params} version={version} />
          ) : (
            <NoMatch onlyWorking={queryOf(filters) === '?status=ok'} version={version} />
          )}
        </Card>
      )}
      <Update {...listing} />
      {open && (
        <ProxyDetail
          key={open}
          id={open}
          onClose={() => setParams({ open: undefined })}
          onForgotten={() => listing.drop(Number(open))}
        />
      )}
    </>
  );
}

/** It floats over the page, so that no row moves when it appears. */
function Update({ changes, update }: Listing) {
  if (!changes) return null;
  const { added, gone } = changes;
  const parts = [added > 0 && `${grouped(added)} new`, gone > 0 && `${grouped(gone)} gone`].filter(Boolean);
  return (
    <button class="primary update" onClick={update}>
      Update the list: {parts.join(', ') || 'new order'}
    </button>
  );
}

/** Counts what the search would find among proxies of any status. */
function OtherMatches({ filters, version }: { filters: Params; version: unknown }) {
  const counts = useApi<Summary>(`summary${queryOf({ ...filters, status: undefined })}`, version).data?.status ?? {};
  const others = Object.entries(counts).filter(([status]) => !filters.status?.split(',').includes(status));
  if (others.length === 0) return null;
  return (
    <a href={linkTo('proxies', { ...filters, status: ANY_STATUS })}>
      The search also finds {others.map(([status, amount]) => `${grouped(amount)} ${status}`).join(', ')}
    </a>
  );
}

function NoMatch({ onlyWorking, version }: { onlyWorking: boolean; version: unknown }) {
  const total = useApi<Page>('proxies?limit=1', version).data?.total;
  if (total === undefined) return null;
  if (total > 0) {
    return (
      <Empty title={onlyWorking ? 'No proxy works' : 'No proxy matches'}>
        <a href={linkTo('proxies', { status: ANY_STATUS })}>Show all proxies</a>
      </Empty>
    );
  }
  return (
    <Empty title="The history is empty">
      <a href={linkTo('pipeline')}>Queue a list</a> while <code>proxybus up</code> runs, or use{' '}
      <code>proxybus check --save LIST</code>.
    </Empty>
  );
}
