import { formatEndpoint } from '../../common/endpoint.js';
import { grouped } from '../../common/text.js';
import { MASK } from '../../proxy/proxy.js';
import { scrubberFor } from '../../proxy/scrub.js';
import { formatAvailability } from '../../result/availability.js';
import { FACETS } from '../../result/facets.js';
import { STATUSES, usableProxy, type Result } from '../../result/result.js';
import { revealsOf } from '../../result/reveals.js';
import { formatLatency, formatSpeed } from '../../result/units.js';
import { causeOf } from '../cause.js';
import { markup, type Html } from './html.js';

/** A Result, and the name of its list or group if the report has several. */
export interface NamedResult {
  result: Result;
  source: string | null;
}

interface Column {
  title: string;
  /** Null if it was not measured. A column with no value at all is left out. */
  text: (result: Result, source: string | null) => Html | string | null;
  /** The number to sort by, where the text would sort wrongly. */
  rank?: (result: Result) => number | null;
  style?: string;
}

const yesOrNo = (flag: boolean | null) => (flag === null ? null : flag ? 'yes' : 'no');
const tag = (tone: string, text: string) => markup`<span class="tag ${tone}">${text}</span>`;
const flag = (title: string, read: (result: Result) => boolean | null): Column => ({
  title,
  text: (result) => yesOrNo(read(result)),
});
const figure = (title: string, rank: (result: Result) => number | null, format = grouped): Column => ({
  title,
  rank,
  style: 'number',
  text: (result) => (rank(result) === null ? null : format(rank(result) ?? 0)),
});

/** Every row starts with these. */
const LEADING: readonly Column[] = [
  { title: 'Status', text: ({ status }) => tag(status, status), rank: ({ status }) => STATUSES.indexOf(status) },
  { title: 'Proxy', style: 'mono', text: shownProxy },
  { title: 'From', text: (_result, source) => source },
  figure('Availability', ({ availability }) => availability, formatAvailability),
];

/** A working proxy has these. Any other has its cause in their place, where it shows without scrolling. */
const FINDINGS: readonly Column[] = [
  { title: 'Anonymity', text: ({ anonymity }) => anonymity },
  { title: 'Reveals', text: revealed },
  flag('HTTPS', FACETS.tunnel),
  figure('Latency', FACETS.latency, formatLatency),
  {
    ...figure('Samples', FACETS.success),
    text: ({ samples }) => samples && `${samples.succeeded} of ${samples.tried}`,
  },
  {
    ...figure('Failed requests', ({ requests }) => (requests?.failed ? requests.failed / requests.tried : null)),
    text: ({ requests }) => (requests?.failed ? `${requests.failed} of ${requests.tried}` : null),
  },
  figure('Exits', ({ samples }) => samples?.exits ?? null),
  figure('Speed', FACETS.speed, formatSpeed),
  { title: 'Exit', style: 'mono', text: ({ exitIp }) => exitIp },
  { title: 'Place', text: place },
  {
    title: 'Network',
    text: ({ network }) => network && markup`${network.name} ${network.hosting && tag('unknown', 'hosting')}`,
  },
  flag('UDP', FACETS.udp),
  flag('Reaches all', FACETS.reach),
  figure('Score', FACETS.score),
];

/** The table that the page's script sorts. */
export function sortableTable(rows: readonly NamedResult[]): Html {
  const working = rows.filter(({ result }) => result.status === 'ok');
  const [leading, findings] = [filledIn(LEADING, rows), filledIn(FINDINGS, working)];
  const head = [...leading, ...findings].map(
    ({ title, style }) => markup`<th class="${style}"><button>${title}</button></th>`,
  );
  const body = rows.map((row) => {
    const rest =
      row.result.status === 'ok'
        ? findings.map((column) => cell(column, row))
        : markup`<td class="cause" colspan="${findings.length || 1}">${causeOf(row.result)}</td>`;
    return markup`<tr>${leading.map((column) => cell(column, row))}${rest}</tr>\n`;
  });
  return markup`<table id="proxies"><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table>`;
}

export function unsafeEntry({ result, source }: NamedResult): Html {
  const scrub = scrubberFor(result);
  const lines = [...new Set([result.detail, ...result.evidence])].filter((line) => line !== null);
  const evidence = lines.map((line) => markup`<pre>${scrub(line)}</pre>`);
  return markup`<li><p><b class="mono">${shownProxy(result)}</b> ${tag('unsafe', result.reason ?? 'unsafe')}
<span class="muted">${source}</span></p>${evidence}</li>`;
}

function filledIn(columns: readonly Column[], rows: readonly NamedResult[]): Column[] {
  return columns.filter(({ text }) => rows.some(({ result, source }) => text(result, source) !== null));
}

function cell({ title, text, rank, style }: Column, { result, source }: NamedResult): Html {
  const attributes = [style && markup` class="${style}"`, rank && markup` data-rank="${rank(result)}"`];
  return markup`<td${attributes} data-title="${title}">${text(result, source)}</td>`;
}

/** The user name is scrubbed too, since it may repeat the password. */
function shownProxy(result: Result): string {
  const { scheme, user, pass } = usableProxy(result);
  const login = `${scrubberFor(result)(user ?? '')}${pass === null ? '' : `:${MASK}`}`;
  return `${scheme ? `${scheme}://` : ''}${login && `${login}@`}${formatEndpoint(result)}`;
}

function revealed(result: Result): string | null {
  return (
    revealsOf(result)
      .flatMap(({ topic, state }) => (state === 'revealed' ? topic : []))
      .join(', ') || null
  );
}

function place(result: Result): Html | null {
  const { geo, claimedCountry } = result;
  const listed = FACETS.inClaimedCountry(result) === false && tag('unsafe', `listed as ${claimedCountry ?? ''}`);
  return geo && markup`${geo.country} ${geo.city} ${listed}`;
}
