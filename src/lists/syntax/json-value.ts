import { isRecord } from '../../common/json.js';
import { parseJson } from '../../common/long-integers.js';
import { schemeNamed, type Scheme } from '../../proxy/proxy.js';
import { isProse, isProxy, type Entry, type Problem } from '../entry.js';
import { LIMITS, ListError } from '../limits.js';
import { columnsOf, readRecord } from './columns.js';
import { itemLines } from './json-positions.js';
import { readLine } from './line.js';
import { readSpelling } from './spelling.js';
import { createRowReader } from './table.js';

const NO_PROXY: Problem = { cause: 'no proxy in this JSON value: expected fields such as host and port', prose: true };
// Strings are matched first, closed or not, so that nothing inside one is touched.
const STRING = String.raw`("[^"\\\n]*(?:\\.[^"\\\n]*)*"?)`;
const COMMENT_OR_NAN = new RegExp(String.raw`${STRING}|//.*|NaN|-?Infinity`, 'g');
const TRAILING_COMMA = new RegExp(String.raw`${STRING}|,(?=\s*(?:[\]}]|$))`, 'g');
const NESTED_FIELDS = /^(?:auth|credentials|ports)$/i;

export const TOO_DEEP = `the JSON is nested more than ${LIMITS.jsonDepth} levels deep`;

/** `[::1]:8080` and `[ProxyList]` are not JSON. */
export function startsLikeJson(text: string): boolean {
  return /^(?:\{|\[\s*(?:[{["\]/]|$))/.test(text);
}

/** Finds the proxies in one JSON value, however it wraps them. */
export function readJson(written: string, line: number, readCells = createRowReader()): Entry[] {
  const parsed = parseLeniently(written);
  // The parser's own message would quote the text, password and all.
  if (!parsed) return [{ cause: 'not valid JSON' }];

  const { text, value } = parsed;
  let lines: Map<unknown[], number[]> | undefined;
  const isOneLine = !text.includes('\n');
  const locate = (items: unknown[], index: number, problem: Problem): Problem => {
    if (isOneLine) return { ...problem, cause: `item ${index + 1}: ${problem.cause}`, linesDown: 0 };
    lines ??= itemLines(text, value);
    return { ...problem, linesDown: lines.get(items)?.[index] ?? 0 };
  };
  return readItem(value, { line, depth: 0, readCells, locate });
}

/** Also takes what editors and Python leave in JSON: comments, trailing commas, NaN and Infinity. */
export function parseLeniently(text: string): { text: string; value: unknown } | null {
  try {
    return { text, value: parseJson(text, String) };
  } catch {
    try {
      const mended = text
        .replace(COMMENT_OR_NAN, (match, string?: string) => string ?? (match.startsWith('/') ? '' : 'null'))
        .replace(TRAILING_COMMA, '$1');
      return mended === text ? null : { text: mended, value: parseJson(mended, String) };
    } catch {
      return null;
    }
  }
}

interface Place {
  line: number;
  depth: number;
  readCells: (cells: string[]) => Entry[];
  /** Adds to a problem where its item is. */
  locate: (items: unknown[], index: number, problem: Problem) => Problem;
}

/** Reads a value that stands where a proxy is expected. */
function readItem(value: unknown, place: Place): Entry[] {
  if (value === null) return [];
  if (typeof value === 'string') return /[.:]/.test(value) ? readLine(value) : [NO_PROXY];
  if (Array.isArray(value)) return isRow(value) ? place.readCells(value.map(cellOf)) : readArray(value, deeper(place));
  if (!isRecord(value)) return [NO_PROXY];

  const entries = readObject(value, deeper(place));
  const isEmptyList = Object.values(value).some((inner) => Array.isArray(inner) && inner.length === 0);
  return entries.length > 0 || isEmptyList ? entries : [NO_PROXY];
}

function readArray(items: unknown[], place: Place): Entry[] {
  const inner = { ...place, readCells: createRowReader() };
  return items.flatMap((item, index) =>
    readItem(item, inner).map((entry) =>
      isProxy(entry) || entry.linesDown !== undefined ? entry : place.locate(items, index, entry),
    ),
  );
}

function readObject(object: Record<string, unknown>, place: Place): Entry[] {
  const own = readFields(object);
  if (own && isProxy(own)) return [own];

  const nested = Object.entries(object).flatMap(([key, value]) => {
    const entries = readMember(key, value, place);
    return entries.every(isProse) ? [] : withScheme(entries, schemeNamed(key));
  });
  return own && !nested.some(isProxy) ? [own] : nested;
}

function readMember(key: string, value: unknown, place: Place): Entry[] {
  if (/[.\]]/.test(key) && /:\d{1,5}$/.test(key)) return [readSpelling(key)];
  if (Array.isArray(value)) return readArray(value, deeper(place));
  if (isRecord(value)) return readObject(value, deeper(place));
  return typeof value === 'string' && schemeNamed(key) ? readLine(value) : [];
}

function readFields(object: Record<string, unknown>): Entry | null {
  const names = [];
  const cells = [];
  for (const [key, value] of Object.entries(object)) {
    const fields = isRecord(value) && NESTED_FIELDS.test(key) ? Object.entries(value) : [['', value] as const];
    for (const [name, field] of fields) {
      const cell = cellOf(field);
      if (cell === '') continue;
      names.push(key + name);
      cells.push(cell);
    }
  }
  const columns = columnsOf(names);
  return columns && readRecord(columns, cells);
}

function cellOf(value: unknown): string {
  if (Array.isArray(value)) return value.filter((item) => typeof item === 'string').join(',');
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

/** `["203.0.113.7", 8080]` is a row, and `["203.0.113.7:8080", …]` a list. */
function isRow(items: unknown[]): boolean {
  const isCell = (item: unknown) => item === null || typeof item !== 'object';
  return items.every(isCell) && !items.some((item) => typeof item === 'string' && /(?:[.\]]\d*|[a-z]):\d/i.test(item));
}

/** For lists grouped as `{ "socks5": […] }`. */
function withScheme(entries: Entry[], scheme: Scheme | null): Entry[] {
  return scheme ? entries.map((entry) => (isProxy(entry) && !entry.scheme ? { ...entry, scheme } : entry)) : entries;
}

function deeper(place: Place): Place {
  if (place.depth >= LIMITS.jsonDepth) throw new ListError(TOO_DEEP, place.line);
  return { ...place, depth: place.depth + 1 };
}
