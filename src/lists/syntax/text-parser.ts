import type { Proxy, Scheme } from '../../proxy/proxy.js';
import { isProse, isProxy, PROSE, type Emit, type Entry, type ListParser } from '../entry.js';
import { LIMITS, ListError, megabytes } from '../limits.js';
import { delimitersOf, SPACES, splitCells } from './cells.js';
import { readJson, startsLikeJson } from './json-value.js';
import { isComment, readLine } from './line.js';
import { readSpelling } from './spelling.js';
import { headerOf, readUnderHeader, type Header } from './table.js';
import { trim } from './words.js';

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const PLAIN = new RegExp(String.raw`^(?:(https?|socks[45])://)?((?:${OCTET}\.){3}${OCTET}):([1-9]\d{0,4})$`);
const PROXYCHAINS_SETTING =
  /^(?:\[proxylist\]|\w+_chain|quiet_mode|proxy_dns\w*|chain_len|remote_dns_subnet|tcp_\w+_time_out|localnet|dnat)(?:[\s=]|$)/i;
const OUR_TABLE = /^PROXY +(?:STATUS |PROTOCOL$)/;
const MAX_TITLE_LINES = 20;
const MAX_ROW_LINES = 20;

/** Reads all that comes line by line: plain lists, CSV, TSV, JSON Lines, proxychains.conf and our own table. */
export class TextParser implements ListParser {
  #partial = '';
  #lineNumber = 0;
  #layout: (Header & { delimiter: string }) | 'our table' | null = null;
  /** Lines of prose at the top. They are a title if a header follows, and are reported otherwise. */
  #titles: number[] | null = [];
  /** The lines so far of a row whose quoted cell is still open. */
  #openRow: string[] = [];

  constructor(private readonly emit: Emit) {}

  write(text: string): void {
    const lines = text.split('\n');
    lines[0] = this.#partial + (lines[0] ?? '');
    this.#partial = lines.pop() ?? '';
    for (const line of lines) {
      checkLength(line, ++this.#lineNumber);
      this.#read(line, this.#lineNumber);
    }
    checkLength(this.#partial, this.#lineNumber + 1);
  }

  end(): void {
    this.write('\n');
    while (this.#openRow.length > 0) this.#abandonRow(this.#lineNumber);
    this.#reportTitles();
  }

  #read(line: string, number: number): void {
    if (this.#openRow.length > 0) {
      this.#continueRow(line, number);
      return;
    }
    const plain = this.#layout ? null : readPlain(line);
    if (plain) {
      this.#add(plain, number);
      return;
    }

    const text = trim(line);
    if (text === '') return;
    if (isComment(text) && !(text.startsWith(';') && this.#layout)) {
      if (this.#titles && /^#\w*[,;\t]/.test(text)) this.#takeHeader(line);
      return;
    }
    if (PROXYCHAINS_SETTING.test(text)) return;

    const entries = this.#entriesOf(line, text, number);
    if (!entries) this.#openRow.push(line);
    else if (entries.some(isProxy) || !this.#takeHeader(line)) for (const entry of entries) this.#add(entry, number);
  }

  /** Null if the line ends inside a quoted cell. */
  #entriesOf(line: string, text: string, number: number): Entry[] | null {
    if (startsLikeJson(text)) return readJson(text, number);
    if (!this.#layout) return readLine(text);
    if (this.#layout === 'our table') return [readSpelling(text.split(' ', 1)[0] ?? '')];

    const cells = splitCells(line, this.#layout.delimiter);
    if (!cells) return null;
    const filled = cells.filter((cell) => cell !== '');
    if (filled.length === 0) return [];

    const entry = readUnderHeader(this.#layout, cells);
    if (isProxy(entry)) return [entry];
    // A plain list may be joined on below a table, and a footer is no broken row.
    const alone = readLine(text);
    return cells.length === 1 || alone.every(isProse) ? alone : [entry];
  }

  #takeHeader(line: string): boolean {
    if (OUR_TABLE.test(line)) {
      this.#layout = 'our table';
    } else {
      const layout = findHeader(line);
      if (!layout) return false;
      // One column, or words with no port among them, say nothing about the lines below.
      const isLayout = layout.delimiter !== SPACES || layout.columns.port;
      this.#layout = isLayout ? layout : null;
    }
    this.#titles &&= [];
    return true;
  }

  #continueRow(line: string, number: number): void {
    this.#openRow.push(line);
    const layout = typeof this.#layout === 'object' ? this.#layout : null;
    const cells = layout && line.includes('"') && splitCells(this.#openRow.join('\n'), layout.delimiter);
    // A line that is a proxy by itself shows that the quote above was a stray one.
    const ownCells = layout && splitCells(line, layout.delimiter);
    if (ownCells && isProxy(readUnderHeader(layout, ownCells))) {
      this.#abandonRow(number);
      return;
    }

    if (cells) {
      this.#add(readUnderHeader(layout, cells), number - this.#openRow.length + 1);
      this.#openRow = [];
    } else if (this.#openRow.length > MAX_ROW_LINES) this.#abandonRow(number);
  }

  #abandonRow(lastNumber: number): void {
    const [, ...rest] = this.#openRow;
    const first = lastNumber - rest.length;
    this.#openRow = [];
    this.#add({ cause: 'a quote is never closed' }, first);
    rest.forEach((line, index) => this.#read(line, first + 1 + index));
  }

  #add(entry: Entry, number: number): void {
    if (this.#titles) {
      if (entry === PROSE && this.#titles.length < MAX_TITLE_LINES) return void this.#titles.push(number);
      this.#reportTitles();
    }
    this.emit(entry, number);
  }

  #reportTitles(): void {
    for (const number of this.#titles ?? []) this.emit(PROSE, number);
    this.#titles = null;
  }
}

/** The fast path, for a canonical IPv4 address and port with at most a scheme. */
function readPlain(line: string): Proxy | null {
  const match = PLAIN.exec(line);
  if (!match) return null;
  const port = Number(match[3]);
  const scheme = (match[1] ?? null) as Scheme | null;
  return port > 65535 ? null : { scheme, host: match[2] ?? '', port, user: null, pass: null };
}

function findHeader(line: string): (Header & { delimiter: string }) | null {
  for (const delimiter of [...delimitersOf(line).filter((other) => other !== SPACES), SPACES]) {
    const cells = splitCells(line, delimiter) ?? [];
    const header = headerOf(cells);
    if (!header) continue;
    // "Proxy list" is a title.
    if (delimiter !== SPACES || cells.length === 1 || header.columns.port) return { ...header, delimiter };
  }
  return null;
}

function checkLength(line: string, number: number): void {
  if (line.length <= LIMITS.lineLength) return;
  throw new ListError(`the line is longer than ${megabytes(LIMITS.lineLength)}: put each proxy on a line`, number);
}
