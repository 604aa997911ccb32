import { grouped, printable } from '../common/text.js';

/** A line that gave no proxy. `cause` never holds a password. */
export interface Skipped {
  source: string;
  line: number;
  cause: string;
  /** Set if the line is a proxy of a protocol that cannot be checked, such as vmess. */
  protocol?: string;
}

/** A line that gave a proxy, but may have been misread. `message` says how to settle it, and never holds a password. */
export interface ListWarning {
  source: string;
  line: number;
  message: string;
}

export function describeSkipped({ source, line, cause }: Skipped): string {
  return printable(`${source}:${line}: ${cause}; line skipped`);
}

export function describeWarning({ source, line, message }: ListWarning): string {
  return printable(`${source}:${line}: ${message}`);
}

/** Such as "3 vmess, 1 trojan". */
export function describeProtocols(counts: ReadonlyMap<string, number>): string {
  const commonestFirst = [...counts].sort(([, a], [, b]) => b - a);
  return commonestFirst.map(([protocol, amount]) => `${grouped(amount)} ${protocol}`).join(', ');
}
