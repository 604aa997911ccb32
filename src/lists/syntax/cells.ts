import { createRequire } from 'node:module';
import type * as Csv from 'csv-parse/sync';
import { codeOf } from '../../common/errors.js';
import { trim } from './words.js';

/** Stands for any run of white space. */
export const SPACES = ' ';

export const OPEN_QUOTE = { cause: 'a quote is never closed' };

const require = createRequire(import.meta.url);

/** The delimiters that a line may be using, likeliest first. */
export function delimitersOf(line: string): string[] {
  const gap = /[\s,;|]+/.exec(line)?.[0];
  if (gap === undefined) return [];
  const first = /[,;|\t]/.exec(gap)?.[0] ?? SPACES;
  const present = ['\t', ';', ',', '|'].filter((delimiter) => line.includes(delimiter));
  return [...new Set([first, ...present, SPACES])];
}

/** The cells of one row, or null if it ends inside quotes. Only quoted cells keep their outer spaces. */
export function splitCells(row: string, delimiter: string): string[] | null {
  // A row of a Markdown table writes a bar in a cell as \|.
  if (delimiter === '|' && row.startsWith('|') && row.includes('\\|')) {
    return row.split(/(?<!\\)\|/).map((cell) => trim(cell.replaceAll('\\|', '|')));
  }
  const cells = (delimiter === SPACES ? trim(row).split(/\s+/) : row.split(delimiter)).map(trim);
  if (!row.includes('"')) return cells;
  // PHP and some databases write a quote in a cell as \". Standard CSV goes first, since a cell may end in a backslash.
  const strict =
    delimiter !== SPACES &&
    row.includes('\\"') &&
    (parseStrictly(row, delimiter, '"') ?? parseStrictly(row, delimiter, '\\'));
  if (strict) return strict;
  if (delimiter === SPACES || cells.every((cell) => !cell.startsWith('"') || isPlainlyQuoted(cell))) {
    return cells.map((cell) => (isPlainlyQuoted(cell) ? cell.slice(1, -1) : cell));
  }

  try {
    return parseRow(row, { delimiter, relax_quotes: true });
  } catch (error) {
    return codeOf(error) === 'CSV_QUOTE_NOT_CLOSED' ? null : cells;
  }
}

function parseStrictly(row: string, delimiter: string, escape: string): string[] | undefined {
  try {
    return parseRow(row, { delimiter, escape });
  } catch {
    return undefined;
  }
}

/** Row by row, so that one stray quote costs one row and not the rest of the file. */
function parseRow(row: string, options: Pick<Csv.Options, 'delimiter' | 'escape' | 'relax_quotes'>): string[] {
  const { parse } = require('csv-parse/sync') as typeof Csv;
  return parse(row, { ...options, record_delimiter: '\r', trim: true })[0] ?? [];
}

function isPlainlyQuoted(cell: string): boolean {
  return /^"[^"]*"$/.test(cell);
}
