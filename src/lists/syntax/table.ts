import { isProxy, PROSE, type Entry } from '../entry.js';
import { unguardCell } from '../output/csv.js';
import { columnsOf, readRecord, type Columns } from './columns.js';
import { readRow } from './row.js';

export interface Header {
  columns: Columns;
  /** Our own CSV, whose cells carry a guard against formulas. */
  guarded: boolean;
}

// What exports write in a cell that has no value.
const NO_VALUE = /^(?:-|null|none|n\/a|nan|\\n|#n\/a)$/i;

/** The header that these cells are, if they are one. */
export function headerOf(cells: readonly string[]): Header | null {
  const columns = columnsOf(cells);
  if (!columns || cells.some((cell) => /\d\.\d|:\d/.test(cell)) || readRow(cells).some(isProxy)) return null;
  return { columns, guarded: cells.includes('checkedAt') && cells.includes('tunnel') };
}

export function readUnderHeader({ columns, guarded }: Header, cells: readonly string[]): Entry {
  if (guarded) return readRecord(columns, cells.map(unguardCell));

  if (/^(?:grand )?(?:totals?|sum|count):?$/i.test(cells[0] ?? '')) return PROSE;

  // Beside a user name, a password is whatever its cell holds.
  const cleared = cells.map((cell) => (NO_VALUE.test(cell) ? '' : cell));
  if (columns.user?.some((index) => cleared[index])) {
    for (const index of columns.pass ?? []) cleared[index] = cells[index] ?? '';
  }
  return readRecord(columns, cleared);
}

/** Reads rows that are already split, as from HTML or JSON. Each header holds for the rows below it. */
export function createRowReader(): (cells: readonly string[]) => Entry[] {
  let header: Header | null = null;
  return (cells) => {
    if (cells.every((cell) => cell === '')) return [];
    const entry = header && readUnderHeader(header, cells);
    const entries = entry && (isProxy(entry) || header?.columns.port) ? [entry] : readRow(cells);
    const next = entries.some(isProxy) ? null : headerOf(cells);
    header = next ?? header;
    return next ? [] : entries;
  };
}
