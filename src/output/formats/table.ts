import { printable } from '../../common/text.js';
import type { Proxy } from '../../proxy/proxy.js';
import type { Result } from '../../result/result.js';
import { causeOf } from '../cause.js';
import { columnsFor, PAINTS, shownUrl, type Column, type Paint, type Topic } from './table-columns.js';

export interface TableOptions {
  colour?: boolean;
  /** The width of the terminal. */
  columns?: number;
  /** What was measured. A topic that is left out gets no column. */
  topics?: readonly Topic[];
}

interface Cell {
  text: string;
  width: number;
  alignRight?: true;
  paint?: Paint;
}

const DEFAULT_COLUMNS = 120;

/** Widths depend on the options alone, so that rows can be printed as they come. */
export function resultTable({ colour = false, columns: asked, topics = ['place', 'score'] }: TableOptions) {
  const total = asked !== undefined && asked > 0 ? asked : DEFAULT_COLUMNS;
  const gap = total >= 130 ? 2 : 1;
  const columns = columnsFor(total, gap, topics);
  const titles = columns.map((column): Cell => ({ ...column, text: column.title, paint: 'bold' }));
  const cellsOf = (result: Result, shown: Column[]): Cell[] =>
    shown.map((column) => ({
      ...column,
      text: column.text(result, column.width) ?? '-',
      paint: column.paint?.(result),
    }));

  return {
    start: () => layOut(titles, gap, colour),
    row(result: Result): string {
      if (result.status === 'ok') return layOut(cellsOf(result, columns), gap, colour);
      // A cause is never cut short. The terminal wraps a long one.
      const cause: Cell = { text: causeOf(result), width: 0, paint: 'dim' };
      return layOut([...cellsOf(result, columns.slice(0, 2)), cause], gap, colour);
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
