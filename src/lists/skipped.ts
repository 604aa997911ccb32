import { printable } from '../common/text.js';

/** A line that gave no proxy. `cause` never holds a password. */
export interface Skipped {
  source: string;
  line: number;
  cause: string;
}

export function describeSkipped({ source, line, cause }: Skipped): string {
  return printable(`${source}:${line}: ${cause}; line skipped`);
}
