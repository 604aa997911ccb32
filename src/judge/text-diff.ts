import { clip, count } from '../common/text.js';
import type { Scrub } from '../proxy/scrub.js';

const SHOWN_LENGTH = 160;
const MOST_PLACES = 3;
/** After a change, this much must be equal again for the texts to count as back in step. */
const ANCHOR_LENGTH = 24;
const WORD_CHARACTER = /[\w:/.-]/;

/** What was added and removed, for the first few places that differ. Passwords are masked before anything is clipped. */
export function describeDifference(expected: string, actual: string, scrub: Scrub): string[] {
  let [left, right] = [scrub(expected), scrub(actual)];
  const lines: string[] = [];
  while (left !== right && lines.length < MOST_PLACES) {
    const start = commonStart(left, right);
    const [leftEnd, rightEnd] = backInStep(left, right, start);
    lines.push(describePlace(left, right, start, [leftEnd, rightEnd]));
    [left, right] = [left.slice(leftEnd), right.slice(rightEnd)];
  }
  return lines;
}

export function quoted(text: string): string {
  const shown = clip(text, SHOWN_LENGTH).replace(/[^ -~…]/g, (char) => escaped(char));
  return text.length > SHOWN_LENGTH ? `"${shown}" (${count(text.length, 'byte')})` : `"${shown}"`;
}

function describePlace(left: string, right: string, start: number, [leftEnd, rightEnd]: [number, number]): string {
  if (leftEnd === start) return `added ${quoted(fromTagStart(right, start, rightEnd))}`;
  if (rightEnd === start) return `removed ${quoted(fromTagStart(left, start, leftEnd))}`;
  return `replaced ${quoted(wholeWords(left, start, leftEnd))} with ${quoted(wholeWords(right, start, rightEnd))}`;
}

function commonStart(left: string, right: string): number {
  let length = 0;
  while (length < left.length && left[length] === right[length]) length++;
  return length;
}

/** The nearest positions from which both texts go on alike. */
function backInStep(left: string, right: string, start: number): [number, number] {
  let tail = 0;
  while (tail < Math.min(left.length, right.length) - start && left.at(-1 - tail) === right.at(-1 - tail)) tail++;
  let best: [number, number] = [left.length - tail, right.length - tail];

  for (let at = start; at < Math.min(start + 400, left.length - ANCHOR_LENGTH); at++) {
    const found = right.indexOf(left.slice(at, at + ANCHOR_LENGTH), start);
    if (found >= 0 && at + found < best[0] + best[1]) best = [at, found];
  }
  return best;
}

/** A tag that is added before another shares its `<`, so the difference begins one character late. */
function fromTagStart(text: string, start: number, end: number): string {
  const shift =
    [1, 2].find((by) => text[start - by] === '<' && text.slice(start - by, start) === text.slice(end - by, end)) ?? 0;
  return text.slice(start - shift, end - shift);
}

function wholeWords(text: string, start: number, end: number): string {
  let [from, to] = [start, end];
  while (from > Math.max(0, start - 30) && WORD_CHARACTER.test(text[from - 1] ?? '')) from--;
  while (to < end + 30 && WORD_CHARACTER.test(text[to] ?? '')) to++;
  return text.slice(from, to);
}

function escaped(char: string): string {
  return { '\n': '\\n', '\r': '\\r', '\t': '\\t' }[char] ?? `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
}
