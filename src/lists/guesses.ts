import { clip } from '../common/text.js';
import type { Proxy } from '../proxy/proxy.js';
import { scrubberFor } from '../proxy/scrub.js';
import { isProxy, type Emit, type Entry, type Found, type Guess } from './entry.js';

/** How many entries are held back, from the first doubtful one, to see whether they share its pattern. */
const SAMPLE_SIZE = 1000;
const MAX_LABEL = 120;
/** How much of a note is looked at. A list may hold one of any length. */
const MAX_NOTE = 500;

interface Decision {
  isTaken: boolean;
  warning?: string;
}

/** Decides each guess by the lines around it, and passes on plain proxies in their order. Warns once of each doubt. */
export class GuessResolver {
  #held: { entry: Entry; line: number }[] = [];
  readonly #decisions = new Map<string, Decision>();
  readonly #warned = new Set<string>();
  #logins = 0;

  constructor(
    private readonly emit: Emit,
    private readonly warn: (message: string, line: number) => void,
  ) {}

  add(entry: Entry, line: number): void {
    const guess = isProxy(entry) ? entry.guess : undefined;
    if (guess ?? (isProxy(entry) && entry.pass)) this.#logins++;
    if (this.#held.length === 0 && (!guess || this.#decisions.has(guess.pattern))) this.#release(entry, line);
    else if (this.#held.push({ entry, line }) >= SAMPLE_SIZE) this.flush();
  }

  flush(): void {
    const held = this.#held;
    this.#held = [];
    const sample = held.map(({ entry }) => entry).filter(isProxy);
    for (const { guess } of sample) {
      if (!guess || this.#decisions.has(guess.pattern)) continue;
      this.#decisions.set(guess.pattern, decide(guess, sample, this.#logins));
    }
    for (const { entry, line } of held) this.#release(entry, line);
  }

  #release(entry: Entry, line: number): void {
    if (!isProxy(entry) || !(entry.guess ?? entry.doubt ?? entry.label)) {
      this.emit(entry, line);
      return;
    }

    const decision = entry.guess && this.#decisions.get(entry.guess.pattern);
    for (const warning of [entry.doubt, decision?.warning]) {
      if (warning === undefined || this.#warned.has(warning)) continue;
      this.#warned.add(warning);
      this.warn(warning, line);
    }
    this.emit(settled(entry, decision?.isTaken ?? false), line);
  }
}

/** Reads a line by itself, with no other lines to compare it with. */
export function settleAlone(found: Found): Found {
  return settled(found, found.guess !== undefined && decide(found.guess, [found], 1).isTaken);
}

/** Whether a list of lines like this one would have its guess taken. */
export function mayBeCut({ guess }: Found): boolean {
  return guess?.strength === 'fair' || guess?.strength === 'strong';
}

/** `logins` counts the list's lines so far that have a login, or may have one. */
function decide({ pattern, ifRejected, ifTaken }: Guess, sample: readonly Found[], logins: number): Decision {
  const lines = sample.filter(({ guess }) => guess?.pattern === pattern);
  const countOf = (strength: Guess['strength']) => lines.filter(({ guess }) => guess?.strength === strength).length;
  const isCommon = (amount: number) => amount >= 2 && amount * 2 >= logins;

  const strong = countOf('strong');
  if (strong >= 2 || (strong === 1 && lines.length * 2 >= logins)) {
    return { isTaken: true, warning: lines.find(({ guess }) => guess?.strength === 'strong')?.guess?.ifTaken };
  }
  if (isCommon(strong + countOf('fair')) || sharePassword(lines, sample)) return { isTaken: true, warning: ifTaken };

  const isWorthSaying = countOf('faint') < lines.length || isCommon(lines.length);
  return { isTaken: false, warning: isWorthSaying ? ifRejected : undefined };
}

/**
 * Vendors give many proxies one password. If the guess makes different passwords equal, then the part that differed was
 * a note.
 */
function sharePassword(lines: readonly Found[], sample: readonly Found[]): boolean {
  const guessed = (found: Found) => found.guess?.reading?.pass ?? found.pass;
  const isTwin = (one: Found, other: Found) =>
    other.pass !== null && other.pass !== one.pass && other.user === one.user && guessed(other) === guessed(one);
  return lines.some((one) => one.pass !== null && sample.some((other) => isTwin(one, other)));
}

function settled(found: Found, isGuessTaken: boolean): Found {
  const reading = isGuessTaken ? found.guess?.reading : undefined;
  const { scheme, host, port, user, pass, claimedCountry, label: note } = { ...found, ...reading };
  const label = note && safeLabel(note, { user, pass });
  const { listedAs, ports, hasPlainUser } = found;
  return {
    scheme,
    host,
    port,
    user,
    pass,
    ...(claimedCountry && { claimedCountry }),
    ...(label && { label }),
    ...(listedAs && { listedAs }),
    ...(ports && { ports }),
    ...(hasPlainUser && { hasPlainUser }),
  };
}

/** Labels are shown where passwords are not. So any repeat of the login, and any link with a key in it, is masked. */
function safeLabel(text: string, login: Pick<Proxy, 'user' | 'pass'>): string {
  // The cut goes between words, so that it leaves no start of a password that the scrubber would miss.
  const words = text.slice(0, MAX_NOTE).split(/\s/);
  if (text.length > MAX_NOTE) words.pop();
  const shown = scrubberFor(login)(words.join(' '))
    .split(/\s+/)
    .filter((word) => !/:\/\/|\S:\S+@/.test(word));
  return clip(shown.join(' ').trim(), MAX_LABEL);
}
