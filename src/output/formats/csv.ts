import { guardCell } from '../../common/formula-guard.js';
import { printable } from '../../common/text.js';
import type { Cell } from '../../result/fields.js';

export function csvRow(cells: readonly Cell[]): string {
  return `${cells.map(csvCell).join(',')}\n`;
}

function csvCell(cell: Cell): string {
  if (typeof cell !== 'string') return String(cell ?? '');
  const guarded = guardCell(printable(cell));
  return /[",;]|^\s|\s$/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}
