// How gateways' sessions and ports are written: `{1..50}` in a user name or a port, and a port such as `10001-10050`.
import type { Problem, Range } from '../entry.js';

export const BRACE_RANGE = /\{(\d+)\.\.(\d+)\}/;
const PORTS = String.raw`(?:\d*\{\d+\.\.\d+\}\d*|\d{1,5}-\d{1,5}|\d+)`;
const ONLY_PORTS = withPorts(/^PORTS$/);

/** The pattern, in which the word PORTS now stands for a port or a range of ports. */
export function withPorts({ source, flags }: RegExp): RegExp {
  return new RegExp(source.replace('PORTS', PORTS), flags);
}

/** Null for a plain port, and for anything else. */
export function portRangeIn(text: string): Range | Problem | null {
  return ONLY_PORTS.test(text) ? rangeIn(text.replace(/^(\d+)-(\d+)$/, '{$1..$2}')) : null;
}

export function rangeIn(text: string): Range | Problem | null {
  const match = text.includes('{') ? BRACE_RANGE.exec(text) : null;
  if (!match) return null;
  const [whole, from = '', to = ''] = match;
  const [first, last, after] = [Number(from), Number(to), text.slice(match.index + whole.length)];
  if (BRACE_RANGE.test(after)) return { cause: 'the user name has two ranges: write a line for each value of one' };
  if (!Number.isSafeInteger(last)) return { cause: 'the range has a number of over 15 digits' };
  if (first > last) return { cause: 'the range runs backwards: write its lower number first' };
  return { before: text.slice(0, match.index), first, last, digits: /^0\d/.test(from) ? from.length : 0, after };
}

export function valueOf({ before, digits, after }: Range, number: number): string {
  return `${before}${String(number).padStart(digits, '0')}${after}`;
}
