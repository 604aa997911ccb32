import { Parser } from 'htmlparser2';
import { isProse, isProxy, type Emit, type Entry, type ListParser } from '../entry.js';
import { LIMITS, ListError, megabytes } from '../limits.js';
import { likeness, Likeness } from '../syntax/address.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import { readLine } from '../syntax/line.js';
import { readRow } from '../syntax/row.js';
import { createRowReader } from '../syntax/table.js';
import { trim } from '../syntax/words.js';
import { LineFinder } from './line-finder.js';

const UNSEEN = /^(?:script|style|title)$/;
const BREAKS_LINE = /^(?:br|p|div|li|pre|textarea|h\d|table|tr|body)$/;

/** Reads the rows of a page's tables, and any proxies that stand on lines of their own in its text. */
export class HtmlParser implements ListParser {
  readonly #lines = new LineFinder();
  #length = 0;
  #depth = 0;
  #unseen = false;
  #text = '';
  #row: { line: number; cells: string[] } | null = null;
  #readCells;
  readonly #parser = new Parser({
    onopentagname: (name) => this.#open(name),
    onclosetag: (name) => this.#close(name),
    ontext: (text) => {
      if (!this.#unseen) this.#addText(text);
    },
  });

  constructor(
    private readonly emit: Emit,
    private readonly given?: GivenColumns,
  ) {
    this.#readCells = createRowReader(given);
  }

  write(text: string): void {
    this.#length += text.length;
    if (this.#length > LIMITS.htmlLength) {
      throw new ListError(`the page is larger than ${megabytes(LIMITS.htmlLength)}: save its table as CSV`);
    }
    this.#lines.add(text);
    this.#parser.write(text);
  }

  end(): void {
    this.#parser.end();
    this.#endLine();
  }

  get #line(): number {
    return this.#lines.at(this.#parser.startIndex);
  }

  #open(name: string): void {
    if (++this.#depth > LIMITS.htmlDepth) {
      throw new ListError(`the page is nested more than ${LIMITS.htmlDepth} levels deep`, this.#line);
    }
    this.#unseen = UNSEEN.test(name);
    // The row around a table only lays out the page.
    if (name === 'table') this.#row = null;
    if (BREAKS_LINE.test(name)) this.#endLine();
    if (name === 'tr') this.#row = { line: this.#line, cells: [] };
  }

  #close(name: string): void {
    this.#depth--;
    this.#unseen = false;
    if (this.#row && (name === 'td' || name === 'th')) {
      this.#row.cells.push(trim(this.#text));
      this.#text = '';
    } else if (this.#row && name === 'tr') {
      const { cells, line } = this.#row;
      this.#row = null;
      const entries = this.#readCells(cells);
      if (entries.some(isProxy) || !readRow(cells).every(isProse)) this.#report(entries, line);
    } else if (BREAKS_LINE.test(name)) this.#endLine();
    if (name === 'table') this.#readCells = createRowReader(this.given);
  }

  #addText(text: string): void {
    for (const [index, piece] of text.split('\n').entries()) {
      if (index > 0) this.#endLine(index - 1);
      this.#text += piece;
    }
  }

  #endLine(linesIntoText = 0): void {
    if (this.#row) {
      this.#text += ' ';
      return;
    }
    // A page is mostly prose, which mentions hosts without meaning them as proxies.
    const entries = readLine(this.#text).filter((entry) =>
      isProxy(entry) ? likeness(entry.host) >= Likeness.name : entry.bare === undefined,
    );
    this.#text = '';
    this.#report(entries, this.#line + linesIntoText);
  }

  #report(entries: Entry[], line: number): void {
    for (const entry of entries) if (!isProse(entry)) this.emit(entry, line);
  }
}
