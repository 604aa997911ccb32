import { clip } from '../../common/text.js';
import { isProse, isProxy, type Emit } from '../entry.js';
import { LIMITS, ListError, megabytes } from '../limits.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import { TextParser } from '../syntax/text-parser.js';
import { trim } from '../syntax/words.js';
import { Workbook } from './workbook.js';

/** Reads each sheet of an Excel workbook as if it had been saved with tabs. A line's number is its row's. */
export async function* readWorkbook(
  chunks: AsyncIterable<Buffer>,
  emit: Emit,
  given?: GivenColumns,
): AsyncGenerator<void, void> {
  const workbook = new Workbook(await collect(chunks));
  const sheets = await workbook.sheets();
  for (const sheet of sheets) {
    const place = sheets.length > 1 ? `sheet "${clip(sheet.name, 31)}": ` : '';
    let hasProxies = false;
    const emitInSheet: Emit = (entry, row) => {
      hasProxies ||= isProxy(entry);
      // A sheet of notes is not a list with broken lines.
      if (isProxy(entry)) emit(entry, row);
      else if (hasProxies || !isProse(entry)) emit({ ...entry, cause: place + entry.cause }, row);
    };
    const parser = new TextParser(emitInSheet, given);
    yield* workbook.readRows(sheet, (cells, row) => {
      if (cells.includes(null)) emitInSheet({ cause: 'a formula has no value: open the workbook and save it' }, row);
      else parser.writeLine(toLine(cells), row);
    });
    parser.end();
  }
}

async function collect(chunks: AsyncIterable<Buffer>): Promise<Buffer> {
  const pieces = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > LIMITS.workbookBytes) {
      throw new ListError(`it is a workbook or zip archive of more than ${megabytes(LIMITS.workbookBytes)}: use CSV`);
    }
    pieces.push(chunk);
  }
  return Buffer.concat(pieces);
}

/** A row with one cell is a line as it stands, since people paste whole lists into one column. */
function toLine(row: readonly (string | null)[]): string {
  const cells = Array.from(row, (cell) => trim(cell ?? '').replace(/[\r\n\t]+/g, ' '));
  if (cells.length === 1) return cells[0] ?? '';
  return cells.map((cell) => (cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell)).join('\t');
}
