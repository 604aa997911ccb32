// Browser add-ons export `host:port [protocol] [name] [user] [password]`.
import { withRemarks, type Entry } from '../entry.js';
import { toEntry } from './address.js';
import { countryOfNotes } from './country.js';
import { findLogin, MAYBE_LOGIN } from './row-login.js';
import { splitSpelling } from './spelling.js';
import { onlyScheme, schemesIn } from './words.js';

const LINE = /^(\S+:\d{1,5})\s+\[(.{1,1000})\]$/;

/** Null unless the line is an address without a login, and fields in brackets that may hold one. */
export function readBracketed(line: string): Entry | null {
  const [, address, bracketed = ''] = LINE.exec(line) ?? [];
  const spelling = address === undefined ? null : splitSpelling(address);
  if (!spelling || 'cause' in spelling || spelling.user) return null;

  const all = bracketed.split(/\]\s*\[/).filter((field) => field !== '');
  const fields = all.filter((field) => schemesIn(field).length === 0);
  const last = fields.slice(fields.at(-1)?.includes(':') && !/^\S+$/.test(fields.at(-2) ?? '') ? -1 : -2);
  const found = findLogin([], last, false);
  const login = 'cause' in found ? { doubt: MAYBE_LOGIN } : found;
  if (!login.user && !login.doubt) return null;

  const notes = login.user ? fields.slice(0, -last.length) : fields;
  const scheme = spelling.scheme ?? onlyScheme(all.flatMap(schemesIn));
  const remarks = { label: login.user && notes.join(' · '), claimedCountry: countryOfNotes(notes) };
  return withRemarks(toEntry({ ...spelling, scheme, ...login }), remarks);
}
