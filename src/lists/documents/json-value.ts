import { parseJson } from '../../common/long-integers.js';
import type { Entry } from '../entry.js';
import { NEXT_PAGE, nextPageIn } from '../next-page.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import type { RowReader } from '../syntax/table.js';
import { readFields } from './object-fields.js';
import { itemLines } from './json-positions.js';
import { readTree } from './tree.js';

// Strings are matched first, closed or not, so that nothing inside one is touched.
const STRING = String.raw`("[^"\\\n]*(?:\\.[^"\\\n]*)*"?)`;
const COMMENT_OR_NAN = new RegExp(String.raw`${STRING}|//.*|NaN|-?Infinity`, 'g');
const TRAILING_COMMA = new RegExp(String.raw`${STRING}|,(?=\s*(?:[\]}]|$))`, 'g');

/** `[::1]:8080` and `[ProxyList]` are not JSON. */
export function startsLikeJson(text: string): boolean {
  return /^(?:\{|\[\s*(?:[{["\]/]|$))/.test(text);
}

/** Finds the proxies in one JSON value, however it wraps them. */
export function readJson(written: string, line: number, readCells: RowReader, given?: GivenColumns): Entry[] {
  const parsed = parseLeniently(written);
  // The parser's own message would quote the text, password and all.
  if (!parsed) return [{ cause: 'not valid JSON' }];

  const { text, value } = parsed;
  let lines: Map<unknown[], number[]> | undefined;
  const linesOf = text.includes('\n') ? (items: unknown[]) => (lines ??= itemLines(text, value)).get(items) : undefined;
  const entries = readTree(value, { line, readCells, given, linesOf });
  const isPage = nextPageIn(value) !== undefined && !readFields(value as Record<string, unknown>);
  return isPage ? [...entries, NEXT_PAGE] : entries;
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
