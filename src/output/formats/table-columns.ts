import { clip, printable } from '../../common/text.js';
import { maskedUrl, proxyUrl, type Proxy } from '../../proxy/proxy.js';
import { FACETS } from '../../result/facets.js';
import { usableProxy, type Result, type Status } from '../../result/result.js';
import { formatLatency, formatSpeed } from '../../result/units.js';

export const PAINTS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, magenta: 35 };
export type Paint = keyof typeof PAINTS;
export type Topic = 'place' | 'score' | 'samples' | 'speed' | 'reach' | 'vantage';

export interface Column {
  title: string;
  width: number;
  /** The width that it grows to where there is room. */
  widest?: number;
  alignRight?: true;
  topic?: Topic;
  text(result: Result, width: number): string | null;
  paint?(result: Result): Paint | undefined;
}

const STATUS_PAINTS: Record<Status, Paint> = { ok: 'green', unsafe: 'magenta', dead: 'red', unknown: 'yellow' };
const isMisplaced = (result: Result) => FACETS.inClaimedCountry(result) === false;

const COLUMNS: readonly Column[] = [
  { title: 'PROXY', width: 27, widest: 44, text: (result) => shownUrl(usableProxy(result)) },
  { title: 'STATUS', width: 7, text: ({ status }) => status, paint: ({ status }) => STATUS_PAINTS[status] },
  {
    title: 'VANTAGE',
    width: 10,
    widest: 16,
    topic: 'vantage',
    text: ({ vantage }, width) => vantage && clip(printable(vantage), width),
  },
  {
    title: 'ANONYMITY',
    width: 11,
    text: ({ anonymity }) => anonymity,
    paint: ({ anonymity }) => (anonymity === 'transparent' ? 'yellow' : undefined),
  },
  { title: 'HTTPS', width: 5, text: ({ tunnel }) => (tunnel === null ? null : tunnel ? 'yes' : 'no') },
  { title: 'EXIT', width: 15, text: ({ exitIp }) => exitIp },
  {
    title: 'LATENCY',
    width: 7,
    alignRight: true,
    text: ({ latencyMs }) => (latencyMs === null ? null : formatLatency(latencyMs)),
  },
  {
    title: 'SAMPLES',
    width: 7,
    alignRight: true,
    topic: 'samples',
    text: ({ samples }) => samples && `${samples.succeeded}/${samples.tried}`,
  },
  {
    title: 'EXITS',
    width: 5,
    alignRight: true,
    topic: 'samples',
    text: ({ samples }) => samples && String(samples.exits),
  },
  {
    title: 'SPEED',
    width: 10,
    alignRight: true,
    topic: 'speed',
    text: ({ bytesPerSecond }) => (bytesPerSecond === null ? null : formatSpeed(bytesPerSecond)),
  },
  {
    title: 'REACH',
    width: 5,
    alignRight: true,
    topic: 'reach',
    text: formatReach,
    paint: (result) => (FACETS.reach(result) === false ? 'yellow' : undefined),
  },
  {
    title: 'PLACE',
    width: 13,
    widest: 20,
    topic: 'place',
    text: formatPlace,
    paint: (result) => (isMisplaced(result) ? 'yellow' : undefined),
  },
  { title: 'NETWORK', width: 24, widest: 36, topic: 'place', text: formatNetwork },
  { title: 'ZONE', width: 17, widest: 19, topic: 'place', text: formatZone },
  {
    title: 'SCORE',
    width: 5,
    alignRight: true,
    topic: 'score',
    text: ({ browser }) => browser && String(browser.score),
  },
];

/** The order in which a narrow terminal loses columns. */
const DROPPED_FIRST = ['NETWORK', 'ZONE', 'EXIT', 'EXITS', 'SCORE', 'ANONYMITY', 'PLACE'];

/** The columns that fit in `total` characters. The first two are always the proxy and its status. */
export function columnsFor(total: number, gap: number, topics: readonly Topic[]): Column[] {
  let columns = COLUMNS.filter(({ topic }) => !topic || topics.includes(topic));
  const spareRoom = () => columns.reduce((room, { width }) => room - width - gap, total + gap);
  for (const title of DROPPED_FIRST) {
    if (spareRoom() < 0) columns = columns.filter((column) => column.title !== title);
  }
  let spare = Math.max(0, spareRoom());
  return columns.map((column) => {
    const growth = Math.min(spare, (column.widest ?? column.width) - column.width);
    spare -= growth;
    return { ...column, width: column.width + growth };
  });
}

export function shownUrl(proxy: Proxy): string {
  return proxy.pass === null ? proxyUrl(proxy) : maskedUrl(proxy);
}

/** How many hosts it reached, of those that could be tested. */
function formatReach({ reaches }: Result): string | null {
  const tested = Object.values(reaches ?? {}).filter((reached) => reached !== null);
  return tested.length === 0 ? null : `${tested.filter(Boolean).length}/${tested.length}`;
}

function formatPlace(result: Result, width: number): string | null {
  const { geo, claimedCountry } = result;
  const parts = isMisplaced(result) ? [geo?.country, ', listed ', claimedCountry] : [geo?.country, ' ', geo?.city];
  return clip(printable(parts.join('').trim()), width) || null;
}

function formatNetwork({ network }: Result, width: number): string | null {
  if (!network) return null;
  const mark = network.hosting ? ' (hosting)' : '';
  return clip(printable(network.name), width - mark.length) + mark;
}

function formatZone({ timezone }: Result, width: number): string | null {
  if (timezone === null) return null;
  return clip(printable(timezone.length <= width ? timezone : timezone.slice(timezone.lastIndexOf('/') + 1)), width);
}
