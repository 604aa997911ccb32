import type { Proxy, Scheme } from '../../proxy/proxy.js';
import type { Guess } from '../entry.js';
import { countryNamed, countryOfNotes } from './country.js';
import { isProperName, onlyScheme, schemesIn } from './words.js';

/** What the notes after a proxy say. `count` is how many of them are of a kind that we know. */
export interface Notes {
  scheme: Scheme | null;
  claimedCountry?: string;
  /** What stands in brackets. */
  label: string;
  count: number;
  /** One is a protocol, a time or a date, which a password hardly ever ends in. */
  isDistinct: boolean;
}

const MEASUREMENT =
  /\b(?:(?:expires?|expiry|exp|until|till)[ :=]{1,2})?(?:\d{4}[-/.]\d\d[-/.]\d\d|\d\d?[/.]\d\d?[/.]\d{4})(?:[T ]\d\d?:\d\d(?::\d\d)?Z?)?\b|\b\d{1,6}(?:[.,]\d{1,3})? ?(?:ms|sec|[km]b(?:ps|\/s))\b|\b\d{1,3}[.,]\d{1,3} ?[s%](?!\w)/gi;
const QUALITY =
  /^(?:elite|anonymous|anon|transparent|high|hia|anm|noa|proxy|socks|residential|datacenter|mobile|static|rotating|isp|ipv[46]|fast|slow|alive|working|good|ok|dead|yes|no|高匿名?|匿名|透明|\d{1,3}(?:\.\d{1,3}){3}|[A-Z]{2}-[NAH](?:-S)?!?|\p{Regional_Indicator}{2}|\d{1,3}(?:%|s))$/iu;
const BRACKETED = /\{[^{}]*\}|\[[^[\]]*\]|\([^()]*\)/g;
const SEPARATOR = /[\s:,;|{[(#]/g;
const MAX_LENGTH = 300;

const KEEP = 'pass --columns host,port,user,pass';
const CUT = 'pass --columns host,port,user,pass,-';
const IN_PASSWORD = {
  ifRejected: `the end of the password may be a note, but was kept. To cut it off, ${CUT}; to confirm it, ${KEEP}`,
  ifTaken: `the text after the password was read as a note. If it is part of the password, ${KEEP}`,
};
const EARLIER_END = {
  pattern: 'notes that may start earlier',
  strength: 'fair',
  ifTaken: `the password was cut before a note, but may end earlier. To cut it at its first separator, ${CUT}`,
} as const;
const NO_LOGIN = {
  pattern: 'notes in place of a login',
  ifRejected: 'the fields after the port may be notes, but were read as a login. If so, pass --columns host,port,-',
  ifTaken: `the fields after the port were read as notes. If they are a login, ${KEEP}`,
};

/** Reads text that is nothing but notes, such as `:DE:240ms` or `{shop one}`. Null for any other text. */
export function readNotes(text: string): Notes | null {
  if (text.length > MAX_LENGTH) return null;
  const asides = (text.match(BRACKETED) ?? []).map((aside) => aside.slice(1, -1));
  const open = text.replace(BRACKETED, '|');
  const fields = fieldsOf(open.replace(MEASUREMENT, '|'));
  if (!fields.every((field) => isKnownNote(field) || isProperName(field) || /^\d{1,5}(?:\.\d{1,3})?$/.test(field)))
    return null;

  const all = [...fields, ...asides.flatMap((aside) => fieldsOf(aside.replace(MEASUREMENT, '|')))];
  const measurements = text.match(MEASUREMENT)?.length ?? 0;
  const schemes = all.flatMap(schemesIn);
  const count = all.filter(isKnownNote).length + measurements;
  if (count === 0 && (asides.length === 0 || fields.length > 0)) return null;
  const isDistinct = schemes.length + measurements > 0;
  return {
    scheme: onlyScheme(schemes),
    claimedCountry: countryOfNotes([...fields, ...asides]),
    label: asides.join(' · '),
    count,
    isDistinct,
  };
}

/** Whether a field is a country, a protocol or a word that lists use to describe a proxy. */
export function isKnownNote(field: string): boolean {
  return QUALITY.test(field) || schemesIn(field).length > 0 || countryNamed(field) !== undefined;
}

/** In `host:port:user:pass` the password is the rest of the line. This finds what in that rest may be notes instead. */
export function guessNotes(user: string, pass: string, scheme: Scheme | null): Guess | undefined {
  if (user.length + pass.length > MAX_LENGTH) return undefined;
  const guess =
    guessLeadingNote(user, pass, scheme) ?? guessNoLogin(user, pass, scheme) ?? guessTrailingNotes(pass, scheme);
  return guess?.strength === 'strong' ? { ...guess, ifTaken: undefined } : guess;
}

/** `host:port:socks5:user:pass` and `host:port:DE:user:pass` */
function guessLeadingNote(first: string, rest: string, scheme: Scheme | null): Guess | undefined {
  const [, user, pass] = /^([^:]+):(.+)$/.exec(rest) ?? [];
  const notes = user === undefined || !isKnownNote(first) || readNotes(`${first}:${rest}`) ? null : readNotes(first);
  if (!notes || !(notes.scheme ?? notes.claimedCountry)) return undefined;
  return {
    pattern: 'a note before the login',
    strength: notes.scheme ? 'strong' : 'fair',
    reading: { ...readingOf(notes, scheme), user, pass },
    ifRejected: 'the user name may be a note. If it is, pass --columns host,port,-,user,pass',
    ifTaken: `the field after the port was read as a note. If it is the user name, ${KEEP}`,
  };
}

/** `host:port:DE:240ms` */
function guessNoLogin(user: string, pass: string, scheme: Scheme | null): Guess | undefined {
  const isCode = /^[A-Z]{2}$/.test(user) || (/^[a-z]{2}$/.test(user) && !/^[\d./-]+$/.test(pass));
  const isNoted = user === '' || isCode || isKnownNote(user) || user.search(MEASUREMENT) === 0;
  if (!isNoted) {
    return /^\d+ ?ms$/.test(pass) ? { ...NO_LOGIN, strength: 'fair', reading: { user: null, pass: null } } : undefined;
  }
  const notes = readNotes(`${isCode ? user.toUpperCase() : user}:${pass}`);
  if (!notes) return /^[A-Z]{2}$/.test(user) ? { ...NO_LOGIN, strength: 'weak' } : undefined;

  // These look like notes, but logins such as proxy:proxy, me:1234 and Jordan:1234 are real.
  const isPlace = notes.claimedCountry !== undefined && (notes.count > 1 || isProperName(pass));
  if (!notes.isDistinct && !isPlace && !/^[A-Z]{2}$/.test(user)) {
    return notes.count > 1 ? { ...NO_LOGIN, strength: 'faint' } : undefined;
  }
  const reading = { ...readingOf(notes, scheme), user: null, pass: null };
  return { ...NO_LOGIN, strength: notes.count > 1 || user === '' ? 'strong' : 'fair', reading };
}

/** `pass:socks5`, `pass DE 240ms`, `pass{shop one}` */
function guessTrailingNotes(pass: string, scheme: Scheme | null): Guess | undefined {
  if (pass.search(SEPARATOR) < 0) return undefined;
  let faint: Guess | undefined;
  for (const { 0: separator, index } of pass.matchAll(SEPARATOR)) {
    if (index === 0) continue;
    const tail = pass.slice(index);
    const notes = readNotes(tail);
    const isSpace = /\s/.test(separator);
    const guess = { pattern: `notes after "${separator}"`, ...IN_PASSWORD };
    if (notes ?? isSpace) {
      const said = notes ? readingOf(notes, scheme) : { claimedCountry: countryOfNotes([tail]) };
      const reading = { ...said, pass: pass.slice(0, index) };
      // In `pass;paid 2026-12-31`, the note may well start at the semicolon.
      if (faint && notes && isSpace) return { ...guess, ...EARLIER_END, reading };
      return { ...guess, strength: notes ? strengthOf(notes, tail) : 'weak', reading };
    }
    if (/^(?:[:,;|]|#\p{L}{2,}$)/u.test(tail)) faint ??= { ...guess, strength: 'faint' };
  }
  return faint;
}

function strengthOf({ count, isDistinct }: Notes, tail: string): Guess['strength'] {
  if (isDistinct || count > 1 || /\{[^}]*\S \S|^\s+[{[(]/.test(tail)) return 'strong';
  return count === 1 || /^\s|^\{.*(?:\p{L}{3}|\p{Lo}|(?<=\{)\})/u.test(tail) ? 'fair' : 'weak';
}

function readingOf({ scheme, claimedCountry, label }: Notes, spelledScheme: Scheme | null): Partial<Proxy> {
  return { scheme: spelledScheme ?? scheme, ...(claimedCountry && { claimedCountry }), ...(label && { label }) };
}

/** A field of several words stays whole if it is a name, such as "United States". */
function fieldsOf(text: string): string[] {
  return text
    .split(/[:,;|]|\s[-–/]\s/)
    .map((field) => field.trim())
    .flatMap((field) => (countryNamed(field) ? [field] : field.split(/\s+/)))
    .filter((field) => field !== '' && !/^(?:[-+–]|[✓✔✅❌]\ufe0f?)$/u.test(field));
}
