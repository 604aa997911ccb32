import { useState } from 'preact/hooks';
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
import { ProxyTable } from './table.js';

const PAGE_SIZE = 50;
const REFRESH_MS = 4000;

export function Proxies({ params }: { params: Params }) {
  const { open, sort = '-checked', ...chosen } = params;
  const { live, setup } = usePanel();
  // It opens on the working proxies. Those have no reason, so a link that names one means any status.
  const status = chosen.status ?? (chosen.reason ? ANY_STATUS : 'ok');
  const filters = { ...chosen, status: status === ANY_STATUS ? undefined : status };
  const version = useThrottled(live.pool, REFRESH_MS);
  const order = queryOf({ ...filters, sort });
  // The cursors that led to this page. They hold for one filter and sort only.
  const [trail, setTrail] = useState({ order, cursors: [] as string[] });
  const cursors = trail.order === order ? trail.cursors : [];
  const turnTo = (next: string[]) => setTrail({ order, cursors: next });

  const paging = { sort, limit: String(PAGE_SIZE), cursor: cursors.at(-1) };
  const { data: page, error } = useApi<Page>(`proxies${queryOf({ ...filters, ...paging })}`, version);
  const { data: summary } = useApi<Summary>(`summary${queryOf(filters)}`, version);
  const first = cursors.length * PAGE_SIZE;

  return (
    <>
      <Filters filters={filters} summary={summary} isChanged={Object.keys(chosen).length > 0} />
      {error && <Problem message={error} />}
      {summary && summary.total > 0 && <Charts summary={summary} filters={filters} />}
      {!page && !error && <Empty title="Reading the history…" />}
      {page && (
        <Card
          title={
            status === 'ok'
              ? count(page.total, 'working proxy', 'working proxies')
              : count(page.total, 'proxy', 'proxies')
          }
          note={status === ANY_STATUS && summary && summary.total > 0 && `${grouped(summary.status.ok ?? 0)} working`}
          actions={page.total > 0 && setup.passwords && <Export params={{ ...filters, sort }} total={page.total} />}
        >
          {page.total > 0 ? (
            <>
              <ProxyTable items={page.items} sort={sort} params={params} />
              <div class="pager">
                <span class="muted">
                  {grouped(first + 1)}–{grouped(first + page.items.length)} of {grouped(page.total)}
                </span>
                <button disabled={cursors.length === 0} onClick={() => turnTo(cursors.slice(0, -1))}>
                  Previous
                </button>
                <button
                  disabled={!page.next}
                  onClick={() => page.next && !cursors.includes(page.next) && turnTo([...cursors, page.next])}
                >
                  Next
                </button>
              </div>
            </>
          ) : (
            <NoMatch onlyWorking={queryOf(filters) === '?status=ok'} version={version} />
          )}
        </Card>
      )}
      {open && <ProxyDetail key={open} id={open} onClose={() => setParams({ open: undefined })} />}
    </>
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
