import type { Scheme } from '../../proxy/proxy.js';
import type { Guess } from '../entry.js';
import { likeness, Likeness } from './address.js';
import type { Columns } from './column-names.js';
import { countryNamed } from './country.js';
import { isKnownNote, readNotes } from './notes.js';
import { splitSpelling } from './spelling.js';
import { isNote, isPortNumber, isProperName, looksLikePassword, onlyScheme, schemesIn, splitLogin } from './words.js';

const HINTS_AT_LOGIN = /access|account|auth|cred|login|pass|secret|user/i;

/** Recognises by their values the cells of one row whose column names say nothing. */
export class UnknownCells {
  readonly #cells;

  constructor(
    private readonly columns: Columns,
    private readonly row: readonly string[],
  ) {
    const cells = (columns.unknown ?? []).map(({ index, name }) => ({ index, name, value: row[index] ?? '' }));
    this.#cells = cells.filter(({ value }) => value !== '');
  }

  hostIndex(): number | undefined {
    return this.#cells.find(({ value }) => isAddress(value))?.index;
  }

  /** A number counts as the port only right after the host. */
  port(hostIndex: number): string | undefined {
    return this.#cells.find(({ index, value }) => index === hostIndex + 1 && isPortNumber(value))?.value;
  }

  scheme(): Scheme | null {
    return onlyScheme(this.#cells.flatMap(({ value }) => schemesIn(value)));
  }

  country(): string | undefined {
    // NO is more often an answer than Norway.
    const codes = new Set(this.#cells.map(({ value }) => (value === 'NO' ? undefined : countryNamed(value))));
    codes.delete(undefined);
    return codes.size === 1 ? [...codes][0] : undefined;
  }

  /** The login, or the half of it that no named column gave. */
  guessLogin(user: string, pass: string): Guess | undefined {
    if (user && pass) return undefined;
    const cells = this.#cells.filter(({ value }) => mayBeLogin(value));
    const at = (index: number | undefined) => cells.find((cell) => cell.index === index);
    if (user || pass) {
      const other = at(user ? (this.columns.user?.[0] ?? NaN) + 1 : (this.columns.pass?.[0] ?? NaN) - 1);
      return other && this.#loginGuess([other.index], 'strong', user || other.value, pass || other.value);
    }

    const pair = cells.find(({ value }) => isLoginPair(value));
    if (pair) {
      const login = splitLogin(pair.value);
      if (HINTS_AT_LOGIN.test(pair.name))
        return { ...this.#loginGuess([pair.index], 'strong', ...login), ifTaken: undefined };
      return this.#loginGuess([pair.index], looksLikePassword(login[1]) ? 'strong' : 'weak', ...login);
    }

    for (const second of cells) {
      const first = at(second.index - 1);
      if (!first || isPortNumber(first.value)) continue;
      const indexes = [first.index, second.index];
      const followsPort = isPortNumber(this.row[first.index - 1] ?? '');
      const guess = (strength: Guess['strength']) => this.#loginGuess(indexes, strength, first.value, second.value);
      // If even the port's column name is unknown, the header is in another language. The row is then read as if it had
      // no header.
      const isForeign = this.#cells.some(({ index }) => index === first.index - 1) && !isProperName(first.value);
      if (followsPort && (isForeign || looksLikePassword(second.value))) return guess('strong');
      if (looksLikePassword(second.value)) return guess('fair');
      if (followsPort || HINTS_AT_LOGIN.test(second.name)) return guess('weak');
    }
    return this.#guessIgnoredLogin(cells);
  }

  /** A lone secret, or a login among the notes, is never used, but it is worth a warning. */
  #guessIgnoredLogin(cells: readonly { index: number; name: string }[]): Guess | undefined {
    const index =
      cells.find(({ name }) => /pass|secret|token|login/i.test(name))?.index ??
      this.columns.note?.find((note) => {
        const value = this.row[note] ?? '';
        return mayBeLogin(value) && isLoginPair(value) && looksLikePassword(splitLogin(value)[1]);
      });
    return index === undefined ? undefined : { ...this.#loginGuess([index], 'weak', '', ''), reading: undefined };
  }

  /** Columns are named by number: a row that was taken for the header could hold a password. */
  #loginGuess(indexes: number[], strength: Guess['strength'], user: string, pass: string): Guess {
    const { areKeys } = this.columns;
    const kind = areKeys ? 'field' : 'column';
    const pattern = `${kind}${indexes.length > 1 ? 's' : ''} ${indexes.map((index) => index + 1).join(' and ')}`;
    const remedy = `name the ${kind}s user and pass (auth for user:pass)${areKeys ? '' : ', or pass --columns'}`;
    return {
      pattern,
      strength,
      reading: { user, pass },
      ifRejected: `ignored ${pattern}, which may hold a login. If so, ${remedy}`,
      ifTaken: `took the login from ${pattern}, going by the values. To settle it, ${remedy}`,
    };
  }
}

function mayBeLogin(value: string): boolean {
  if (/\s|\/\/|\ufffd|^\*+$/.test(value) || isKnownNote(value) || likeness(value) === Likeness.address) return false;
  return !isNote(value) && !readNotes(value)?.isDistinct;
}

function isLoginPair(value: string): boolean {
  return /^[^:]+:./.test(value) && !isAddress(value) && !/^(?:[\da-f]{2}:){5}/i.test(value);
}

function isAddress(value: string): boolean {
  const spelling = splitSpelling(value);
  return !('cause' in spelling) && spelling.likeness >= Likeness.name;
}
