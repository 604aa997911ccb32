import type { ComponentChildren } from 'preact';
import type { Item } from '../../../shapes.js';
import { ago, millis, NONE, percent, printable } from '../../lib/format.js';
import { linkTo, setParams, type Params } from '../../lib/place.js';
import { Badge } from '../../parts/basics.js';

interface Column {
  title: string;
  class: string;
  /** The sort of the first click: the best first. */
  sort?: string;
  cell: (item: Item) => ComponentChildren;
}

const COLUMNS: Column[] = [
  {
    title: 'Status',
    class: 'status',
    sort: 'status',
    cell: ({ status, reason }) => <Verdict {...{ status, reason }} />,
  },
  { title: 'Anonymity', class: 'word wide-only', cell: ({ anonymity }) => anonymity },
  {
    title: 'Exit',
    class: 'exit roomy-only',
    sort: 'country',
    cell: ({ geo, exitIp }) => (geo?.country ? <Exit {...geo} /> : exitIp),
  },
  { title: 'Latency', class: 'number', sort: 'latency', cell: ({ latencyMs }) => millis(latencyMs) },
  { title: 'Score', class: 'number roomy-only', sort: '-score', cell: ({ browser }) => browser?.score },
  { title: 'Uptime', class: 'number wide-only', sort: '-uptime', cell: ({ uptime }) => percent(uptime) },
  { title: 'Checked', class: 'number word wide-only', sort: '-checked', cell: ({ checkedAt }) => ago(checkedAt) },
];

export function ProxyTable({ items, sort, params }: { items: Item[]; sort: string; params: Params }) {
  return (
    <table class="proxies">
      <thead>
        <tr>
          <th>Proxy</th>
          {COLUMNS.map((column) => (
            <Heading key={column.title} column={column} sort={sort} />
          ))}
        </tr>
      </thead>
      <tbody>
        {items.map((item) => (
          <tr key={item.id} class="linked">
            <td class="clipped mono">
              <a href={linkTo('proxies', { ...params, open: String(item.id) })}>
                <span class="muted wide-only">{item.proxy.slice(0, loginEnd(item))}</span>
                {item.proxy.slice(loginEnd(item))}
              </a>
            </td>
            {COLUMNS.map(({ title, class: kind, cell }) => {
              const shown = cell(item) ?? NONE;
              return (
                <td key={title} class={`clipped ${kind}`} data-zero={shown === NONE}>
                  {shown}
                </td>
              );
            })}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function Verdict({ status, reason }: Pick<Item, 'status' | 'reason'>) {
  return (
    <>
      <Badge tone={status} /> <span class="muted reason">{reason}</span>
    </>
  );
}

/** Where the address starts in the URL. */
function loginEnd({ proxy }: Item): number {
  return Math.max(proxy.lastIndexOf('@'), proxy.lastIndexOf('/')) + 1;
}

function Exit({ country, city }: { country: string | null; city: string | null }) {
  return (
    <>
      <span class="country">{printable(country ?? '')}</span> {printable(city ?? '')}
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
      <button onClick={() => setParams({ sort: next })}>{title}</button>
    </th>
  );
}
