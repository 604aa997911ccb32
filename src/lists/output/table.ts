import { clip, printable } from '../../common/text.js';
import { maskedUrl, proxyUrl, type Proxy } from '../../proxy/proxy.js';
import { usableProxy, type Result, type Status } from '../../result/result.js';

export interface TableOptions {
  colour?: boolean;
  /** The width of the terminal. */
  columns?: number;
}

interface Column {
  title: string;
  width: number;
  alignRight?: true;
  text(result: Result): string | null;
  paint?(result: Result): Paint | undefined;
}

interface Cell {
  text: string;
  width: number;
  alignRight?: true;
  paint?: Paint;
}

const PAINTS = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, magenta: 35 };
type Paint = keyof typeof PAINTS;

const STATUS_PAINTS: Record<Status, Paint> = { ok: 'green', unsafe: 'magenta', dead: 'red', unknown: 'yellow' };
const DEFAULT_COLUMNS = 120;
const MIN_DETAIL = 24;

/** Widths depend on the terminal alone, so that rows can be printed as they come. */
export function resultTable({ colour = false, columns: asked }: TableOptions) {
  const total = asked !== undefined && asked > 0 ? asked : DEFAULT_COLUMNS;
  const gap = total >= 130 ? 2 : 1;
  const columns = columnsFor(total, gap);
  const cellsOf = (result: Result, shown: Column[]): Cell[] =>
    shown.map((column) => ({ ...column, text: column.text(result) ?? '-', paint: column.paint?.(result) }));

  return {
    start: () =>
      layOut(
        columns.map((column) => ({ ...column, text: column.title, paint: 'bold' })),
        gap,
        colour,
      ),
    row(result: Result): string {
      if (result.status === 'ok') return layOut(cellsOf(result, columns), gap, colour);

      const cells = cellsOf(result, columns.slice(0, 2));
      const used = cells.reduce((sum, { text, width }) => sum + Math.max(width, text.length) + gap, 0);
      const why = printable([result.reason, result.detail].filter(Boolean).join(': '));
      const text = clip(why, Math.max(total - used, MIN_DETAIL));
      return layOut([...cells, { text, width: 0, paint: 'dim' }], gap, colour);
    },
    end: () => '',
  };
}

export function proxyTable() {
  const line = (proxy: string, protocol: string) =>
    layOut(
      [
        { text: proxy, width: 48 },
        { text: protocol, width: 0 },
      ],
      2,
      false,
    );
  return {
    start: () => line('PROXY', 'PROTOCOL'),
    row: (proxy: Proxy) => line(shownUrl(proxy), proxy.scheme ?? 'detect'),
    end: () => '',
  };
}

/** A narrow terminal loses the zone's region, then the city, then the zone and the exit. */
function columnsFor(total: number, gap: number): Column[] {
  const hasZone = total >= 96;
  const hasExit = total >= 80;
  const zoneWidth = total >= 120 ? 19 : 11;
  const others = 7 + 11 + 7 + 5 + 4 * gap + (hasExit ? 15 + gap : 0) + (hasZone ? zoneWidth + gap : 0) + gap;
  const spare = total - others;
  const placeWidth = spare < 40 ? 2 : Math.min(spare - 30, total >= 150 ? 22 : 14);

  const columns: (Column | false)[] = [
    { title: 'PROXY', width: Math.min(spare - placeWidth, 48), text: (result) => shownUrl(usableProxy(result)) },
    { title: 'STATUS', width: 7, text: ({ status }) => status, paint: ({ status }) => STATUS_PAINTS[status] },
    {
      title: 'ANONYMITY',
      width: 11,
      text: ({ anonymity }) => anonymity,
      paint: ({ anonymity }) => (anonymity === 'transparent' ? 'yellow' : undefined),
    },
    hasExit && { title: 'EXIT', width: 15, text: ({ exitIp }) => exitIp },
    {
      title: 'LATENCY',
      width: 7,
      alignRight: true,
      text: ({ latencyMs }) => (latencyMs === null ? null : formatLatency(latencyMs)),
    },
    { title: placeWidth > 2 ? 'PLACE' : 'CC', width: placeWidth, text: (result) => formatPlace(result, placeWidth) },
    hasZone && { title: 'ZONE', width: zoneWidth, text: (result) => formatZone(result, zoneWidth) },
    { title: 'SCORE', width: 5, alignRight: true, text: ({ browser }) => browser && String(browser.score) },
  ];
  return columns.filter((column) => column !== false);
}

/** A cell that is too long is never cut here: it pushes the next ones along, until their padding has absorbed it. */
function layOut(cells: readonly Cell[], gap: number, colour: boolean): string {
  let line = '';
  let position = 0;
  let columnStart = 0;
  for (const { text: raw, width, alignRight, paint } of cells) {
    const text = printable(raw);
    const start = alignRight ? columnStart + width - text.length : columnStart;
    const padding = position === 0 ? 0 : Math.max(start - position, 1);
    if (text) line += ' '.repeat(padding) + (colour && paint ? `\x1b[${PAINTS[paint]}m${text}\x1b[0m` : text);
    position += padding + text.length;
    columnStart += width + gap;
  }
  return `${line}\n`;
}

function shownUrl(proxy: Proxy): string {
  return proxy.pass === null ? proxyUrl(proxy) : maskedUrl(proxy);
}

function formatLatency(ms: number): string {
  return ms < 9999.5 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

function formatPlace({ geo }: Result, width: number): string | null {
  const place = (width > 2 ? [geo?.country, geo?.city] : [geo?.country]).filter(Boolean).join(' ');
  return place ? clip(printable(place), width) : null;
}

function formatZone({ timezone }: Result, width: number): string | null {
  if (timezone === null) return null;
  const keepsRegion = width > 11 && timezone.length <= width;
  return clip(printable(keepsRegion ? timezone : timezone.slice(timezone.lastIndexOf('/') + 1)), width);
}
