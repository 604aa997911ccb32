import { printable } from '../../common/text.js';
import type { Cell } from '../../result/fields.js';

// Text that already starts with apostrophes gets one more, so that the guard can be told from the text.
const FORMULA = /^'*\s*[=+\-@＝＋－＠]/;

export function csvRow(cells: readonly Cell[]): string {
  return `${cells.map(csvCell).join(',')}\n`;
}

export function unguardCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const text = printable(cell);
  const guarded = FORMULA.test(text) ? `'${text}` : text;
  return /[",;]|^\s|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}
