import type { ComponentChildren } from 'preact';
import { formatAvailability } from '../../../../result/availability.js';
import { formatSpeed } from '../../../../result/units.js';
import type { Item } from '../../../shapes.js';
import { ago, millis, NONE, percent, printable, yesOrNo } from '../../lib/format.js';
import { linkTo, type Params } from '../../lib/place.js';
import { Badge } from '../../parts/basics.js';
import { ProxyName } from '../../parts/proxy-name.js';
import { CopyProxy } from './export.js';
import { setFilters } from './listing.js';

interface Column {
  title: string;
  class: string;
  /** The sort of the first click: the best first. */
  sort?: string;
  cell: (item: Item) => ComponentChildren;
  /** Shown only when a proxy on the page has a value, or the page is sorted by it. */
  optional?: true;
}

const COLUMNS: Column[] = [
  {
    title: 'Status',
    class: '',
    sort: 'status',
    cell: (item) => <Verdict {...item} />,
  },
  { title: 'HTTPS', class: 'roomy-only', cell: ({ tunnel }) => yesOrNo(tunnel) },
  { title: 'Anonymity', class: 'wide-only', cell: ({ anonymity }) => anonymity },
  {
    title: 'Exit',
    class: 'exit roomy-only',
    sort: 'country',
    cell: ({ geo, exitIp, claimedCountry }) => (geo?.country ? <Exit {...geo} claimed={claimedCountry} /> : exitIp),
  },
  {
    title: 'Network',
    class: 'network roomy-only',
    optional: true,
    cell: ({ network }) => network && <Network {...network} />,
  },
  { title: 'Latency', class: 'number', sort: 'latency', cell: ({ latencyMs }) => millis(latencyMs) },
  {
    title: 'Success',
    class: 'number roomy-only',
    sort: '-success',
    optional: true,
    cell: ({ samples, requests }) =>
      samples
        ? percent(samples.succeeded / samples.tried)
        : requests?.failed
          ? percent(1 - requests.failed / requests.tried)
          : null,
  },
  {
    title: 'Speed',
    class: 'number roomy-only',
    sort: '-speed',
    optional: true,
    cell: ({ bytesPerSecond }) => (bytesPerSecond === null ? null : formatSpeed(bytesPerSecond)),
  },
  {
    title: 'Score',
    class: 'number roomy-only',
    sort: '-score',
    optional: true,
    cell: ({ browser }) => browser?.score,
  },
  {
    title: 'Available',
    class: 'number wide-only',
    sort: '-availability',
    cell: ({ availability }) => formatAvailability(availability),
  },
  { title: 'Checked', class: 'number wide-only', sort: '-checked', cell: ({ checkedAt }) => ago(checkedAt) },
];

export function ProxyTable({ items, sort, params }: { items: Item[]; sort: string; params: Params }) {
  const columns = COLUMNS.filter(
    (column) =>
      !column.optional || column.sort?.endsWith(sort) || items.some((item) => (column.cell(item) ?? null) !== null),
  );
  return (
    <div class="scrolling">
      <table class="proxies">
        <thead>
          <tr>
            <th>Proxy</th>
            {columns.map((column) => (
              <Heading key={column.title} column={column} sort={sort} />
            ))}
            <th class="copy" aria-label="Copy" />
          </tr>
        </thead>
        <tbody>
          {items.map((item) => (
            <tr key={item.id} class="linked">
              <td class="mono">
                <a href={linkTo('proxies', { ...params, open: String(item.id) })}>
                  <ProxyName item={item} among={items} />
                </a>
              </td>
              {columns.map(({ title, class: kind, cell }) => {
                const shown = cell(item) ?? NONE;
                return (
                  <td key={title} class={`clipped ${kind}`} data-zero={shown === NONE}>
                    {shown}
                  </td>
                );
              })}
              <td class="copy">
                <CopyProxy item={item} />
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Verdict({ status, reason, reportedAt }: Pick<Item, 'status' | 'reason'> & Partial<Item>) {
  return (
    <>
      <Badge tone={status} /> <span class="muted reason">{reason ?? (reportedAt && 'reported')}</span>
    </>
  );
}

function Exit({ country, city, claimed }: { country: string | null; city: string | null; claimed: string | null }) {
  return (
    <>
      <span class="country">{printable(country ?? '')}</span>{' '}
      {claimed && claimed !== country && <Badge tone="unknown">listed as {printable(claimed)}</Badge>}{' '}
      {printable(city ?? '')}
    </>
  );
}

function Network({ asn, name, hosting }: NonNullable<Item['network']>) {
  return (
    <>
      {hosting && <Badge tone="unknown">hosting</Badge>} {printable(name || `AS${asn}`)}
    </>
  );
}

function Heading({ column: { title, class: kind, sort: usual }, sort }: { column: Column; sort: string }) {
  if (!usual) return <th class={kind}>{title}</th>;
  const field = usual.replace('-', '');
  const direction = sort === field ? 'ascending' : sort === `-${field}` ? 'descending' : undefined;
  const next = direction === 'ascending' ? `-${field}` : direction ? field : usual;
  return (
    <th class={kind} aria-sort={direction}>
      <button onClick={() => setFilters({ sort: next })}>{title}</button>
    </th>
  );
}
