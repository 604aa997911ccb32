// JSON.parse rounds whole numbers above 2^53. Other languages write ids, and people passwords, that are longer.
import { randomUUID } from 'node:crypto';

const LONG = /[:,[]\s*-?\d{16}/;
const LONG_AS_TEXT = /"-?\d{16}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** Every digit of such a number. `writeJson` writes it as a number again, and anything else as text. */
export class LongInteger {
  readonly #digits: string;

  constructor(digits: string) {
    this.#digits = digits;
  }

  toString(): string {
    return this.#digits;
  }

  toJSON(): string {
    return this.#digits;
  }
}

/** As JSON.parse, but `keep` decides what stands for a whole number that would be rounded. */
export function parseJson(text: string, keep: (digits: string) => unknown): unknown {
  // Parsed as written first, since quoting a number could make invalid JSON valid.
  const rounded: unknown = JSON.parse(text);
  if (!LONG.test(text)) return rounded;

  const mark = randomUUID();
  const isLong = (token: string) => /^-?\d+$/.test(token) && !Number.isSafeInteger(Number(token));
  const marked = text.replace(STRING_OR_NUMBER, (token) => (isLong(token) ? `"${mark}${token}"` : token));
  return JSON.parse(marked, (_key, value: unknown) =>
    typeof value === 'string' && value.startsWith(mark) ? keep(value.slice(mark.length)) : value,
  );
}

export function writeJson(value: object): string {
  const text = JSON.stringify(value);
  if (!LONG_AS_TEXT.test(text)) return text;

  const mark = randomUUID();
  const marked = JSON.stringify(value, function (this: Record<string, unknown>, key, inner: unknown) {
    return this[key] instanceof LongInteger ? `${mark}${String(inner)}` : inner;
  });
  return marked.replace(new RegExp(`"${mark}(-?\\d+)"`, 'g'), '$1');
}
