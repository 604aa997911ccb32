import { unguardCell } from '../../common/formula-guard.js';
import { isProse, isProxy, PROSE, type Entry } from '../entry.js';
import { columnsOf, namesHost, schemeOfName, type Columns } from './column-names.js';
import { readGivenCells, type GivenColumns } from './given-columns.js';
import { readRecord } from './named-row.js';
import { findLogin } from './row-login.js';
import { readRow } from './row.js';

export interface Header {
  columns: Columns;
  width: number;
  /** Our own CSV, whose cells carry a guard against formulas. */
  guarded: boolean;
}

export type RowReader = (cells: readonly string[]) => Entry[];

// What exports write in a cell that has no value.
const NO_VALUE = /^(?:-|null|none|n\/a|nan|\\n|#n\/a)$/i;

/** The header that these cells are, if they are one. */
export function headerOf(cells: readonly string[]): Header | null {
  const guarded = isOurResult(cells);
  const columns = guarded ? resultColumns(cells) : columnsOf(cells);
  // The host's column may have a name that we do not know.
  const namesOtherFields = columns.unknown && (columns.port ?? columns.pass);
  const isHeader = namesHost(columns) || (columns.byScheme?.length ?? 0) > 1 || namesOtherFields;
  if (!isHeader || cells.some((cell) => /\d\.\d|:\d/.test(cell)) || readRow(cells).some(isProxy)) return null;
  return { columns, width: cells.length, guarded };
}

/** Whether these are the columns or keys of a result that proxybus wrote. */
export function isOurResult(names: readonly string[]): boolean {
  return names.includes('checkedAt') && names.includes('tunnel');
}

/** In a result, `country` is what was measured and not what the list claimed, and no other column needs guessing. */
export function resultColumns(names: readonly string[]): Columns {
  const { proxy, scheme, host, port, user, pass } = columnsOf(names);
  return {
    proxy,
    scheme,
    host,
    port,
    user,
    pass,
    country: [names.indexOf('claimedCountry')],
    note: [names.indexOf('label')],
    isResult: true,
  };
}

export function readUnderHeader({ columns, width, guarded }: Header, cells: readonly string[]): Entry[] {
  if (guarded) return [readRecord(columns, cells.map(unguardCell))];

  if (/^(?:grand )?(?:totals?|sum|count):?$/i.test(cells[0] ?? '')) return [PROSE];

  // If the row has a user name, the password's cell is taken as it is, even if it looks like "none".
  const cleared = cells.map((cell) => (NO_VALUE.test(cell) ? '' : cell));
  if (columns.user?.some((index) => cleared[index])) {
    for (const index of columns.pass ?? []) cleared[index] = cells[index] ?? '';
  }
  const listed = namesHost(columns) ? [] : readSchemeColumns(columns, cleared);
  if (listed.length > 0) return listed;

  const entry = readRecord(columns, cleared);
  if (!isProxy(entry) || entry.user !== null || cells.length <= width || columns.hasAccount) return [entry];
  // Cells that the header does not reach are read as in a list that has none.
  const login = findLogin([], cleared.slice(width).filter(Boolean), false);
  return ['cause' in login ? login : { ...entry, ...login, pass: login.pass ?? entry.pass }];
}

/** Reads rows that are already split, as from HTML or JSON. Each header holds for the rows below it. */
export function createRowReader(given?: GivenColumns): RowReader {
  let header: Header | null = null;
  return (cells) => {
    if (cells.every((cell) => cell === '')) return [];
    if (given) return [readGivenCells(given, cells)].filter((entry) => !isProse(entry) || !headerOf(cells));

    const named = header ? readUnderHeader(header, cells) : [];
    const entries = named.some(isProxy) || header?.columns.port ? named : readRow(cells);
    const next = entries.some(isProxy) ? null : headerOf(cells);
    header = next ?? header;
    return next ? [] : entries;
  };
}

/** A table with a column for each protocol has several proxies in a row. */
function readSchemeColumns(columns: Columns, cells: readonly string[]): Entry[] {
  const filled = (columns.byScheme ?? []).filter(({ index }) => /[.:]/.test(cells[index] ?? ''));
  return filled.map(({ index, name }) => {
    const entry = readRecord({ ...columns, proxy: [index], byScheme: [] }, cells);
    return isProxy(entry) ? { ...entry, scheme: entry.scheme ?? schemeOfName(name) } : entry;
  });
}
