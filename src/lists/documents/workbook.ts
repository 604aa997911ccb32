import { posix } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { setImmediate } from 'node:timers/promises';
import AdmZip from 'adm-zip';
import { Parser } from 'htmlparser2';
import { grouped } from '../../common/text.js';
import { LIMITS, ListError, megabytes } from '../limits.js';
import { localName } from './xml.js';

export interface Sheet {
  name: string;
  path: string;
}

/** `cells` has holes where cells are empty, and null for a formula that was never calculated. */
type OnRow = (cells: (string | null)[], row: number) => void;

interface Handlers {
  open?(name: string, attributes: Record<string, string>): void;
  /** `text` is what stood between the last tag and this one. */
  close?(name: string, text: string): void;
}

const WORKBOOK = 'xl/workbook.xml';
const DAMAGED = 'it is a zip archive or a workbook, but damaged, encrypted or cut short';
const PIECE_BYTES = 256 * 1024;

/** The cells of an .xlsx file, which is a zip archive of XML parts. Rows stream, and all that is unpacked is counted. */
export class Workbook {
  readonly #zip: AdmZip;
  readonly #strings: string[] = [];
  /** For each cell style, the width to which it pads numbers with zeros. */
  readonly #paddings: number[] = [];
  #unpacked = 0;

  constructor(bytes: Buffer) {
    this.#zip = orDamaged(() => new AdmZip(bytes, { readEntries: true }));
    if (this.#zip.getEntry(WORKBOOK)) return;
    if (this.#zip.getEntry('word/document.xml')) throw new ListError('it is a Word document: save it as plain text');
    const isOther = this.#zip.getEntry('content.xml') ?? this.#zip.getEntry('xl/workbook.bin');
    throw new ListError(
      isOther ? 'it is an OpenDocument or .xlsb file: save it as .xlsx or CSV' : 'it is a zip archive: unpack it first',
    );
  }

  async sheets(): Promise<Sheet[]> {
    const paths = new Map<string | undefined, string>();
    await this.#readPart('xl/_rels/workbook.xml.rels', {
      open(_, { Id, Type = '', Target = '' }) {
        const path = posix.resolve('/xl', Target).slice(1);
        paths.set(Id, path).set(posix.basename(Type), path);
      },
    });
    const sheets: Sheet[] = [];
    await this.#readPart(WORKBOOK, {
      open(name, attributes) {
        const path = paths.get(Object.entries(attributes).find(([key]) => key.endsWith(':id'))?.[1]);
        if (name === 'sheet' && path) sheets.push({ name: attributes.name ?? '', path });
      },
    });
    await this.#readStrings(paths.get('sharedStrings'));
    await this.#readStyles(paths.get('styles'));
    return sheets;
  }

  /** Pauses after each piece of the sheet. */
  readRows({ path }: Sheet, onRow: OnRow): AsyncGenerator<void, void> {
    let row = 0;
    let cells: (string | null)[] = [];
    let column = -1;
    let cell: { type?: string; style?: string; text: string; isFormula?: true } = { text: '' };
    return this.#scanPart(path, {
      open(name, { r: reference, t: type, s: style }) {
        if (name === 'row') [row, cells, column] = [Number(reference) || row + 1, [], -1];
        if (name === 'c') [column, cell] = [columnOf(reference) ?? column + 1, { type, style, text: '' }];
      },
      close: (name, text) => {
        if (name === 'v' || name === 't') cell.text += text;
        else if (name === 'f') cell.isFormula = true;
        else if (name === 'row' && cells.length > 0) onRow(cells, row);
        else if (name === 'c' && (cell.text !== '' || (cell.isFormula && cell.type !== 'str'))) {
          if (column >= LIMITS.workbookColumns) {
            throw new ListError(`the sheet has more than ${grouped(LIMITS.workbookColumns)} columns`, row);
          }
          const value = cell.text === '' ? null : this.#valueOf(cell.text, cell.type, cell.style);
          this.#count(column + (value?.length ?? 0));
          cells[column] = value;
        }
      },
    });
  }

  #valueOf(text: string, type = 'n', style = '0'): string {
    if (type === 's') return this.#strings[Number(text)] ?? '';
    if (type === 'b') return text === '1' ? 'TRUE' : 'FALSE';
    if (type !== 'n') return unescapeText(text);
    const number = /^\d+$/.test(text) ? text : String(Number(text));
    return number.padStart(this.#paddings[Number(style)] ?? 0, '0');
  }

  async #readStrings(path?: string): Promise<void> {
    let runs: string[] = [];
    await this.#readPart(path, {
      close: (name, text) => {
        if (name === 't') runs.push(text);
        // Japanese cells carry their pronunciation, which is not shown.
        else if (name === 'rPh') runs.pop();
        else if (name === 'si') {
          this.#strings.push(unescapeText(runs.join('')));
          runs = [];
        }
      },
    });
  }

  /** A password shown as 007123 may be stored as the number 7123 with the format 000000. */
  async #readStyles(path?: string): Promise<void> {
    const widths = new Map<string | undefined, number>();
    await this.#readPart(path, {
      open: (name, { numFmtId, formatCode = '' }) => {
        if (name === 'numFmt' && /^0{1,30}$/.test(formatCode)) widths.set(numFmtId, formatCode.length);
        else if (name === 'cellXfs') this.#paddings.length = 0;
        else if (name === 'xf') this.#paddings.push(widths.get(numFmtId) ?? 0);
      },
    });
  }

  async #readPart(path: string | undefined, handlers: Handlers): Promise<void> {
    if (path === undefined || !this.#zip.getEntry(path)) return;
    const pieces = this.#scanPart(path, handlers);
    while (!(await pieces.next()).done);
  }

  async *#scanPart(path: string, handlers: Handlers): AsyncGenerator<void, void> {
    const entry = this.#zip.getEntry(path);
    if (!entry) throw new ListError(DAMAGED);
    // The library unpacks no more than the size that an entry declares.
    this.#count(Math.max(entry.header.size, entry.header.compressedSize));
    const bytes = orDamaged(() => entry.getData());

    let text = '';
    let depth = 0;
    const parser = new Parser(
      {
        onopentag(name, attributes) {
          if (++depth > LIMITS.depth) throw new ListError(DAMAGED);
          text = '';
          handlers.open?.(localName(name), attributes);
        },
        ontext: (piece) => (text += piece),
        onclosetag(name) {
          depth--;
          handlers.close?.(localName(name), text);
        },
      },
      { xmlMode: true },
    );
    const decoder = new StringDecoder();
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      parser.write(decoder.write(bytes.subarray(start, start + PIECE_BYTES)));
      await setImmediate();
      yield;
    }
    parser.end();
  }

  #count(bytes: number): void {
    this.#unpacked += bytes;
    if (this.#unpacked <= LIMITS.workbookUnpackedBytes) return;
    throw new ListError(`the workbook unpacks to more than ${megabytes(LIMITS.workbookUnpackedBytes)}: save it as CSV`);
  }
}

function orDamaged<T>(unpack: () => T): T {
  try {
    return unpack();
  } catch {
    throw new ListError(DAMAGED);
  }
}

/** 0 for A7, and 26 for AA7. */
function columnOf(reference = ''): number | undefined {
  const letters = /^[A-Z]{1,3}/.exec(reference)?.[0];
  return letters ? Buffer.from(letters).reduce((sum, letter) => sum * 26 + letter - 64, 0) - 1 : undefined;
}

/** Excel writes a control character as `_x000D_`. */
function unescapeText(text: string): string {
  return text.replace(/_x([\dA-F]{4})_/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}
