import type { Proxy, Scheme } from '../../proxy/proxy.js';
import { readJson, startsLikeJson } from '../documents/json-value.js';
import { isProse, isProxy, PROSE, type Emit, type Entry, type ListParser } from '../entry.js';
import { LIMITS, ListError, megabytes } from '../limits.js';
import { delimitersOf, OPEN_QUOTE, SPACES, splitCells } from './cells.js';
import { namesHost } from './column-names.js';
import { CURL_COMMAND } from './curl-command.js';
import { readGivenLine, type GivenColumns } from './given-columns.js';
import { isComment, readLine, withoutComment } from './line.js';
import { isDecoration, withoutMarkup } from './markup.js';
import { readSpelling } from './spelling.js';
import { createRowReader, headerOf, readUnderHeader, type Header } from './table.js';
import { trim } from './words.js';

type Layout = Header & { delimiter: string };

/** A row whose quoted cell goes on past the end of its first line. */
interface OpenRow {
  layout: Layout;
  number: number;
  lines: string[];
}

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const PLAIN = new RegExp(String.raw`^(?:(https?|socks[45])://)?((?:${OCTET}\.){3}${OCTET}):([1-9]\d{0,4})$`);
const PROXYCHAINS_SETTING =
  /^(?:\[proxylist\]|\w+_chain|quiet_mode|proxy_dns\w*|chain_len|remote_dns_subnet|tcp_\w+_time_out|localnet|dnat)(?:[\s=]|$)/i;
const ADD_ON_HEADING = /^\[\w*proxy (?:servers|list)\]$/i;
/** Excel takes a first line such as `sep=;` for the delimiter. */
const EXCEL_HINT = /^"?sep=.?"?$/i;
const NO_CONTENT = [PROXYCHAINS_SETTING, ADD_ON_HEADING, EXCEL_HINT];
const OUR_TABLE = /^PROXY +(?:STATUS |PROTOCOL$)/;
const COLOUR_CODE = /\p{Cc}\[[\d;]*m/gu;
const MAX_TITLE_LINES = 20;
const MAX_ROW_LINES = 20;

/** Reads all that comes line by line: plain lists, CSV, TSV, JSON Lines, proxychains.conf and our own table. */
export class TextParser implements ListParser {
  #partial = '';
  #lineNumber = 0;
  #layout: Layout | 'our table' | null = null;
  /** Lines of prose at the top. They are a title if a header follows, and are reported otherwise. */
  #titles: { entry: Entry; number: number }[] | null = [];
  #openRow: OpenRow | null = null;
  /** The start of a curl command whose lines end in a backslash. */
  #command = '';

  constructor(
    private readonly emit: Emit,
    private readonly given?: GivenColumns,
  ) {}

  write(text: string): void {
    const lines = text.split('\n');
    lines[0] = this.#partial + (lines[0] ?? '');
    this.#partial = lines.pop() ?? '';
    for (const line of lines) this.writeLine(line, this.#lineNumber + 1);
    checkLength(this.#partial, this.#lineNumber + 1);
  }

  /** For a caller that has whole lines, and its own numbers for them. */
  writeLine(text: string, number: number): void {
    this.#lineNumber = number;
    const line = this.#command + text;
    checkLength(line, number);
    this.#command = line.endsWith('\\') && CURL_COMMAND.test(line) ? line.slice(0, -1) : '';
    if (this.#command) return;
    if (this.#openRow) this.#continueRow(this.#openRow, line);
    else this.#read(line, number, { mayOpenRow: true });
  }

  end(): void {
    this.write('\n');
    if (this.#openRow) this.#abandonRow(this.#openRow);
    this.#reportTitles();
  }

  #read(raw: string, number: number, { mayOpenRow }: { mayOpenRow: boolean }): void {
    const plain = (this.#layout ?? this.given) ? null : readPlain(raw);
    if (plain) {
      this.#add(plain, number);
      return;
    }

    const line = this.#undecorated(raw);
    const text = trim(line);
    if (text === '' || isDecoration(text) || NO_CONTENT.some((pattern) => pattern.test(text))) return;
    if (isComment(text) && !(text.startsWith(';') && this.#layout)) {
      if (this.#titles && /^#\w*[,;\t]/.test(text)) this.#takeHeader(line);
      return;
    }

    if (this.given && !startsLikeJson(text)) {
      const entry = readGivenLine(this.given, withoutComment(line.includes('\t') ? line : text));
      // The header is overruled, whatever it says.
      if (entry === PROSE && this.#titles && (/[,;|\t]/.test(text) || findHeader(line))) this.#titles = [];
      else this.#add(entry, number);
      return;
    }

    const layout = this.#layout;
    const entries = this.#entriesOf(line, text, number);
    if (!entries && mayOpenRow && layout && layout !== 'our table') this.#openRow = { layout, number, lines: [line] };
    else if (entries?.some(isProxy) || !this.#takeHeader(line)) {
      for (const entry of entries ?? [OPEN_QUOTE]) this.#add(entry, number);
    }
  }

  #undecorated(raw: string): string {
    const line = raw.includes('\x1b') ? raw.replace(COLOUR_CODE, '') : raw;
    const layout = this.#layout;
    const mayBeMarkdown = layout ? layout !== 'our table' && layout.delimiter === '|' : !/["{]/.test(line.charAt(0));
    return mayBeMarkdown ? withoutMarkup(line) : line;
  }

  /** Null if the line ends inside a quoted cell. */
  #entriesOf(line: string, text: string, number: number): Entry[] | null {
    if (this.#layout ? text.startsWith('{"') : startsLikeJson(text))
      return readJson(text, number, createRowReader(this.given), this.given);
    if (!this.#layout) return readLine(text);
    if (this.#layout === 'our table') return [readSpelling(text.split(' ', 1)[0] ?? '')];

    const cells = splitCells(line, this.#layout.delimiter);
    if (!cells) return null;
    const filled = cells.filter((cell) => cell !== '');
    if (filled.length === 0) return [];

    const entries = readUnderHeader(this.#layout, cells);
    if (entries.some(isProxy)) return entries;
    // A plain list may be joined on below a table, a column may have a name we do not know, and a footer is no row.
    const alone = readLine(text);
    const isUnknownPort = !this.#layout.columns.port && alone.some(isProxy);
    return cells.length === 1 || isUnknownPort || alone.every(isProse) ? alone : entries;
  }

  #takeHeader(line: string): boolean {
    if (OUR_TABLE.test(line)) {
      this.#layout = 'our table';
    } else {
      const layout = findHeader(line);
      if (!layout) return false;
      // One column, or a legend such as host:port:user:pass, leaves the lines below to be read as ever.
      const isLayout = layout.delimiter === SPACES ? layout.columns.port : layout.delimiter !== ':';
      this.#layout = isLayout ? layout : null;
    }
    this.#titles &&= [];
    return true;
  }

  #continueRow(row: OpenRow, line: string): void {
    const { layout, lines } = row;
    lines.push(line);
    const closesQuote = line.split('"').length % 2 === 0;
    const cells = splitCells(closesQuote ? lines.join('\n') : line, layout.delimiter);
    if (closesQuote && cells) {
      this.#openRow = null;
      for (const entry of readUnderHeader(layout, cells)) this.#add(entry, row.number);
    } else if (lines.length > MAX_ROW_LINES || (cells && readUnderHeader(layout, cells).some(isProxy))) {
      // A line that is a proxy by itself shows that the quote above was a stray one.
      this.#abandonRow(row);
    }
  }

  #abandonRow({ lines, number }: OpenRow): void {
    this.#openRow = null;
    lines.forEach((line, index) => this.#read(line, number + index, { mayOpenRow: false }));
  }

  #add(entry: Entry, number: number): void {
    if (this.#titles) {
      // One word by itself reads as a host without a port.
      const isTitle = entry === PROSE || ('bare' in entry && !/[.:]/.test(entry.bare ?? '.'));
      if (isTitle && this.#titles.length < MAX_TITLE_LINES) return void this.#titles.push({ entry, number });
      this.#reportTitles();
    }
    this.emit(entry, number);
  }

  #reportTitles(): void {
    for (const { entry, number } of this.#titles ?? []) this.emit(entry, number);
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

function findHeader(line: string): Layout | null {
  if (startsLikeJson(trim(line))) return null;
  for (const delimiter of [...delimitersOf(line).filter((other) => other !== SPACES), ':', SPACES]) {
    const cells = splitCells(line, delimiter) ?? [];
    const header = headerOf(cells);
    if (!header) continue;
    if (delimiter === SPACES && !namesHost(header.columns)) return null;
    // "Proxy list" is a title.
    if (/[,;|\t]/.test(delimiter) || cells.length === 1 || header.columns.port) return { ...header, delimiter };
  }
  return null;
}

function checkLength(line: string, number: number): void {
  if (line.length <= LIMITS.lineLength) return;
  throw new ListError(`the line is longer than ${megabytes(LIMITS.lineLength)}: put each proxy on a line`, number);
}
