// Ways to write any text so that another program reads it back whole, and a terminal acts on none of it.
import { printable } from '../common/text.js';

/** This is YAML too, which allows fewer raw characters than JSON does. */
export function quoteJson(value: unknown): string {
  const escape = (char: string) => `\\u${char.charCodeAt(0).toString(16)}`;
  return printable(JSON.stringify(value ?? null)).replace(/[\ufeff\ufffe\uffff]/g, escape);
}

/** Leaves only letters, digits and `-._~`. */
export function quoteUrl(text: string): string {
  return text.replace(/[^\w.~-]+/g, (run) => Buffer.from(run).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

/** One word of a POSIX shell. `$(…)` drops a line break at its end, so that one stands in the quotes as it is. */
export function quoteShell(text: string): string {
  const octal = (char: string) => [...Buffer.from(char)].map((byte) => `\\${byte.toString(8)}`).join('');
  const spell = (char: string) =>
    char === "'" ? `'\\''` : char === '\n' || printable(char) === char ? char : `'"$(printf '${octal(char)}')"'`;
  return `'${text.replace(/[^\w]/gu, spell)}'`;
}
