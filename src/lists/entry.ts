import type { Proxy } from '../proxy/proxy.js';

/** Why some text is not a proxy. A cause quotes nothing that could be a password. */
export interface Problem {
  cause: string;
  /** Nothing in it looks like an address: a title, say. */
  prose?: true;
  /** The host or range that stood without a port, which an exclude list accepts. */
  bare?: string;
  /** The cause holds for the whole line, which must not be read again as cells. */
  whole?: true;
  /** Lines below the start of the JSON value that it was found in. */
  linesDown?: number;
}

export type Entry = Proxy | Problem;
export type Emit = (entry: Entry, line: number) => void;

/** Takes a list piece by piece, and emits each entry as soon as it is complete. */
export interface ListParser {
  write(text: string): void;
  end(): void;
}

export const PROSE: Problem = { cause: 'no host:port found', prose: true };

export function isProxy(entry: Entry): entry is Proxy {
  return 'host' in entry;
}

export function isProse(entry: Entry): boolean {
  return 'prose' in entry;
}
