// Gateways take their options in the user name, and some separate them as CSV separates its cells.
import { isKnownNote } from './notes.js';
import { isNote } from './words.js';

const DELIMITER = /[,;|]/g;
const OPTION =
  /^(?:[\w-]+=|(?:groups?|country|cc|cr|region|state|city|zip|asn|isp|zone|sess(?:ion|id|ttl|time)?|sid|ttl|lifetime|anon)[-_.])/i;
const URL_USER = /(?<=(?:^|[\s,;|])(?:https?|socks\w{0,2}):\/\/)[^\s:@/"]{1,500}(?=:[^\s@]{0,500}@)/gi;
const START_OF_URL = /^(?:https?|socks\w{0,2}):\/\/[^:@/]+$/i;
const LOGIN_AT_START = /^([^\s:@/"]{1,500}):([^\s@]{0,500})@/;
/** `http://host,ann:pass@…` has an address in its first cell, where a user name would hardly be one. */
const ADDRESS_CELL = /^[\d.]{7,}[,;|]/;

const MAY_START_EARLIER =
  'the text beside the login was read as a note. If it is part of the user name, write the proxy as one URL';

/** Whether a user name with delimiters in it is one name, such as `ann;ttl=20`, and not a note before a name. */
export function isGatewayUser(user: string): boolean {
  const [first = '', ...options] = user.split(DELIMITER);
  return isName(first) && options.length > 0 && options.every((option) => OPTION.test(option));
}

/** Percent-encodes the delimiters in a user name, so that the line is not split there. */
export function protectLogin(line: string): string {
  if (!line.includes('@')) return line;
  const [whole = '', user = '', pass = ''] = LOGIN_AT_START.exec(line) ?? [];
  const asUrl = isGatewayUser(user)
    ? `//${encodeDelimiters(`${user}:${pass}`.replaceAll('%', '%25'))}@${line.slice(whole.length)}`
    : line;
  return asUrl.replace(URL_USER, (name) => (ADDRESS_CELL.test(name) ? name : encodeDelimiters(name)));
}

/** The warning for `shop,ann:pass@host:port`, whose first word could be a note or a part of the user name. */
export function doubtAboutLogin(line: string): string | undefined {
  const [, user = '', pass = ''] = LOGIN_AT_START.exec(line) ?? [];
  const notes = pass.startsWith('//') ? [] : user.split(DELIMITER).slice(0, -1);
  return notes.some(isName) ? MAY_START_EARLIER : undefined;
}

/** The warning for a user name that a spreadsheet has split, as in the cells `http://ann` and `ttl=20:pass@host:port`. */
export function doubtAboutSplitLogin(user: string, otherCells: readonly string[]): string | undefined {
  const isItsStart = (cell: string) => START_OF_URL.test(cell) || (OPTION.test(user) && isName(cell));
  return user !== '' && otherCells.some(isItsStart) ? MAY_START_EARLIER : undefined;
}

function isName(text: string): boolean {
  return text !== '' && !isNote(text) && !isKnownNote(text);
}

function encodeDelimiters(text: string): string {
  return text.replace(DELIMITER, encodeURIComponent);
}
