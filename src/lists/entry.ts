import type { Proxy, SchemeVariant } from '../proxy/proxy.js';

/** Why some text is not a proxy. A cause quotes nothing that could be a password. */
export interface Problem {
  cause: string;
  /** Nothing in it looks like an address: a title, say. */
  prose?: true;
  /** The host or range that stood without a port, which an exclude list accepts. */
  bare?: string;
  /** The cause holds for the whole line, which must not be read again as cells. */
  whole?: true;
  /** It is a proxy, but of this protocol, which cannot be checked. */
  protocol?: string;
  /** The list goes on beyond what could be read. */
  cutShort?: true;
  /** The cause is a message of the list's server. */
  isQuote?: true;
  /** Lines below the start of the value that it was found in. */
  linesDown?: number;
}

/** A second way to read a line. guesses.ts chooses between the two by looking at the other lines. */
export interface Guess {
  /** Lines that share a pattern are decided together. */
  pattern: string;
  /** How strongly this line suggests the guess. A `faint` sign is also common in real passwords. */
  strength: 'faint' | 'weak' | 'fair' | 'strong';
  /** The fields that change if the guess is taken. Without them, it can only lead to a warning. */
  reading?: Partial<Proxy>;
  /** The warning if the guess is not taken. */
  ifRejected: string;
  /** The warning if it is taken. A guess that is all but certain has none. */
  ifTaken?: string;
}

/** What a line says besides the proxy itself. */
export interface Remarks {
  claimedCountry?: string | null;
  label?: string | null;
  listedAs?: SchemeVariant;
  /** A warning that the line may have been misread. */
  doubt?: string;
  guess?: Guess;
}

/** A proxy as a parser found it. It has `linesDown` only together with a doubt or a guess. */
export type Found = Proxy &
  Remarks &
  Ranges & {
    linesDown?: number;
    /** Set if it has an HTTP port too, which `port` then is. */
    socksPort?: number;
  };

/** The numbers from `first` to `last`, each between the same two texts. */
export interface Range {
  before: string;
  first: number;
  last: number;
  /** `{01..50}` keeps its zeros. */
  digits: number;
  after: string;
}

export interface Ranges {
  /** `port` is then the first of them. */
  ports?: Range;
  /** Its braces were percent-encoded, so they are no range. */
  hasPlainUser?: true;
}

export type Entry = Found | Problem;
export type Emit = (entry: Entry, line: number) => void;

/** Takes a list piece by piece, and emits each entry as soon as it is complete. */
export interface ListParser {
  write(text: string): void;
  end(): void | Promise<void>;
}

export const PROSE: Problem = { cause: 'no host:port found', prose: true };

export function isProxy(entry: Entry): entry is Found {
  return 'host' in entry;
}

export function isProse(entry: Entry): boolean {
  return 'prose' in entry;
}

/** Gives a proxy, in place, the remarks that it does not have yet. No key is ever set to `undefined`. */
export function withRemarks(entry: Entry, { claimedCountry, label, listedAs, doubt, guess }: Remarks): Entry {
  if (!isProxy(entry)) return entry;
  if (claimedCountry) entry.claimedCountry ??= claimedCountry;
  if (label) entry.label ??= label;
  if (listedAs) entry.listedAs ??= listedAs;
  if (doubt) entry.doubt ??= doubt;
  if (guess) entry.guess ??= guess;
  return entry;
}
