// A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it.

// Text that already starts with apostrophes gets one more, so that the guard can be told from the text.
const FORMULA = /^'*\s*[=+\-@＝＋－＠]/;

export function guardCell(text: string): string {
  return FORMULA.test(text) ? `'${text}` : text;
}

export function unguardCell(cell: string): string {
  return cell.startsWith("'") && FORMULA.test(cell) ? cell.slice(1) : cell;
}
