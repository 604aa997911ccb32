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
import { Filters } from './filters.js';
import { ProxyTable } from './table.js';

const PAGE_SIZE = 50;
const REFRESH_MS = 4000;
const FORMATS = { url: 'URLs', hostport: 'host:port', csv: 'CSV', json: 'JSON', jsonl: 'JSON lines' };

export function Proxies({ params }: { params: Params }) {
  const { open, sort = '-checked', ...filters } = params;
  const version = useThrottled(usePanel().live.pool, REFRESH_MS);
  const order = queryOf({ ...filters, sort });
  // The cursors that led to this page. They hold for one filter and sort only.
  const [trail, setTrail] = useState({ order, cursors: [] as string[] });
  const cursors = trail.order === order ? trail.cursors : [];
  const turnTo = (next: string[]) => setTrail({ order, cursors: next });

  const paging = { sort, limit: String(PAGE_SIZE), cursor: cursors.at(-1) };
  const { data: page, error } = useApi<Page>(`proxies${queryOf({ ...filters, ...paging })}`, version);
  const { data: summary } = useApi<Summary>(`summary${queryOf(filters)}`, version);
  const filtered = Object.keys(filters).length > 0;
  const first = cursors.length * PAGE_SIZE;

  return (
    <>
      <Filters filters={filters} countries={Object.keys(summary?.country ?? {})} />
      {error && <Problem message={error} />}
      {summary && summary.total > 0 && <Charts summary={summary} filters={filters} />}
      {!page && !error && <Empty title="Reading the history…" />}
      {page && (
        <Card
          title={count(page.total, 'proxy', 'proxies')}
          note={summary && summary.total > 0 && `${grouped(summary.status.ok ?? 0)} working`}
          actions={page.total > 0 && <Export params={{ ...filters, sort }} />}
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
          ) : filtered ? (
            <Empty title="No proxy matches">
              <a href={linkTo('proxies')}>Show all proxies</a>
            </Empty>
          ) : (
            <Empty title="The history is empty">
              <a href={linkTo('pipeline')}>Queue a list</a> while <code>proxybus up</code> runs, or use{' '}
              <code>proxybus check --save LIST</code>.
            </Empty>
          )}
        </Card>
      )}
      {open && <ProxyDetail key={open} id={open} onClose={() => setParams({ open: undefined })} />}
    </>
  );
}

function Export({ params }: { params: Params }) {
  const [format, setFormat] = useState('url');
  const workingOnly = (format === 'url' || format === 'hostport') && !params.status;
  return (
    <>
      <select
        aria-label="Export format"
        value={format}
        onChange={({ currentTarget }) => setFormat(currentTarget.value)}
      >
        {Object.entries(FORMATS).map(([name, title]) => (
          <option key={name} value={name}>
            {title}
          </option>
        ))}
      </select>
      <a class="button" href={`api/export${queryOf({ ...params, format })}`} download title="With passwords">
        {workingOnly ? 'Export working' : 'Export'}
      </a>
    </>
  );
}
