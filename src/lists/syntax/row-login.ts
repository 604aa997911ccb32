import type { Problem, Remarks } from '../entry.js';
import { likeness, Likeness } from './address.js';
import { countryNamed } from './country.js';
import { isKnownNote, readNotes } from './notes.js';
import { isNote, isProperName, looksLikePassword, schemesIn, splitLogin } from './words.js';

const REMEDY = 'add a header row that names the columns, or pass --columns';
const AMBIGUOUS = { cause: `ambiguous: two fields could be a login or notes; ${REMEDY}` };
const MAYBE_NOTES = `two fields were read as a login, but may be notes. To settle it, ${REMEDY}`;
export const MAYBE_LOGIN = `fields that may be a login were read as notes. To settle it, ${REMEDY}`;
const LOGIN_PAIR = /^[^:\s]+:[^/\s]/;
const LABEL = /^(?:ping|speed|latency|time|country|city|type|status|anonymity|uptime|score):/i;

type Login = { user?: string; pass?: string } & Remarks;

/** Finds the login among the cells before and after the address, in a row that has no header. */
export function findLogin(before: readonly string[], after: readonly string[], spaced: boolean): Login | Problem {
  const login = loginAtStart(after, spaced) ?? (spaced ? null : loginAtStart(before, true));
  return login ?? guessLogin(after) ?? guessLogin(before) ?? {};
}

/** With `pairOnly`, two cells are a login only if all that follows them is notes. */
function loginAtStart(fields: readonly string[], pairOnly: boolean): Login | Problem | null {
  const cells = fields.filter((cell) => schemesIn(cell).length === 0);
  const [user, pass] = cells;
  if (user === undefined || isNote(user) || likeness(user) === Likeness.address || LABEL.test(user)) return null;

  if (LOGIN_PAIR.test(user)) return readNotes(user)?.isDistinct ? null : pairOf(user);
  if (pass === undefined || (pairOnly && !cells.slice(2).every(isNote))) return null;
  const isPlace = isProperName(user) || /\s/.test(user);
  if (isPlace && isNote(pass)) return null;
  if ((isPlace && isProperName(pass)) || /\s/.test(user)) return countryNamed(`${user} ${pass}`) ? null : AMBIGUOUS;
  // A country code in lower case, and a city.
  if (/^[a-z]{2}$/.test(user) && /^[\p{L} ]+$/u.test(pass)) {
    const claimedCountry = countryNamed(user.toUpperCase());
    return claimedCountry ? { claimedCountry } : { doubt: MAYBE_LOGIN };
  }
  if (pass.includes('://')) return null;
  const isWordy =
    isKnownNote(user) || (readNotes(pass)?.count ?? 0) > 0 || (/^\p{L}+$/u.test(pass) && !/\p{Ll}\p{Lu}/u.test(pass));
  return isWordy ? { user, pass, doubt: MAYBE_NOTES } : { user, pass };
}

/** A login may also stand among the notes, as in `host,port,DE,user,pass`. */
function guessLogin(cells: readonly string[]): Login | null {
  for (const [index, cell] of cells.entries()) {
    if (LABEL.test(cell)) continue;
    const isPair = LOGIN_PAIR.test(cell) && !isNote(cell) && likeness(cell) === Likeness.none;
    const { user = '', pass = '' } = isPair ? pairOf(cell) : { user: cells[index - 1], pass: cell };
    if (!looksLikePassword(pass) || isNote(pass) || schemesIn(pass).length > 0 || likeness(pass) >= Likeness.name) {
      continue;
    }
    if (user === '' || /\s/.test(user) || isKnownNote(user) || likeness(user) === Likeness.address) {
      if (!looksLikePassword(cells[index + 1] ?? '')) return { doubt: MAYBE_LOGIN };
      continue;
    }
    const ifTaken = `took the login from among the notes, going by the values. To settle it, ${REMEDY}`;
    const reading = { user, pass };
    return { guess: { pattern: 'login among notes', strength: 'fair', reading, ifRejected: MAYBE_LOGIN, ifTaken } };
  }
  return null;
}

function pairOf(cell: string): Login {
  const [user, pass] = splitLogin(cell);
  return { user, pass };
}
