import { unescape } from 'node:querystring';
import { schemeNamed, type Scheme } from '../../proxy/proxy.js';
import { PROSE, type Entry, type Problem } from '../entry.js';
import { likeness, Likeness, toEntry, type Parts } from './address.js';
import { isNote, isProperName, OTHER_PROTOCOL, unsupportedProtocol } from './words.js';

/** One way to read some text, before its parts are checked. */
export interface Spelling extends Parts {
  likeness: number;
  /** The login comes last, so the password is all the rest of the line. */
  openEnded: boolean;
}

const PREFIX = /^(?:([a-z][a-z\d+.-]{0,15}):)?\/\//i;
const SCHEME_FIELD = /^(https?|socks[45][ah]?):(?=[^:@]+:\d+(?::|$))/i;
const HOST_FIRST = /^(\[[^\]]*\]|[^:@]+):(\d+)(?:\/?|([:@])(.*))$/s;
const HOST_LAST = /([:@])(\[[^[\]]{2,60}\]|[^:@]{1,254}):(\d+)\/?$/;

/** Sharing apps add `#name` or `?remarks=name` to a URL. */
const BEFORE_LABEL = /^((?:[^@]*@)?(?:\[[^\]]*\]|[^:@]+):\d+)\/?[#?][^@]*$/;

/** Reads text that holds one proxy and nothing else. */
export function readSpelling(text: string): Entry {
  const spelling = splitSpelling(text);
  return 'cause' in spelling ? spelling : toEntry(spelling);
}

/** Finds the parts of one proxy, in whichever order they are written. The port may be missing. */
export function splitSpelling(text: string): Spelling | Problem {
  const prefix = PREFIX.exec(text) ?? SCHEME_FIELD.exec(text);
  const word = prefix?.[1];
  const scheme = word === undefined ? null : schemeNamed(word);
  if (word !== undefined && !scheme && word.toLowerCase() !== 'socks') {
    const isProxyLike = OTHER_PROTOCOL.test(word) || /:\d/.test(text);
    return isProxyLike ? unsupportedProtocol(word) : PROSE;
  }

  const isUrl = prefix?.[0].endsWith('/') ?? false;
  const body = text.slice(prefix?.[0].length ?? 0);
  const rest = (isUrl ? BEFORE_LABEL.exec(body)?.[1] : undefined) ?? body;
  const first = hostFirst(rest, scheme);
  const last = hostLast(rest, scheme, isUrl);
  if (!first || !last) return last ?? (first ? checkLogin(first) : withoutPort(rest, scheme));

  const isStandard = /^[^:@]*:[^:@]*@[^@]*$/.test(rest);
  if (isStandard && (isUrl || last.likeness >= first.likeness)) return last;
  if (first.likeness !== last.likeness) return first.likeness > last.likeness ? checkLogin(first) : last;
  return { cause: 'ambiguous: either end could be the host; write scheme://user:pass@host:port', whole: true };
}

function hostFirst(text: string, scheme: Scheme | null): Spelling | null {
  const [, host, port = '', separator, login = ''] = HOST_FIRST.exec(text) ?? [];
  if (host === undefined) return null;

  const hostLikeness = likeness(host);
  // A host that is plainly wrong is still read as the host, for the sake of a precise message.
  if (hostLikeness === Likeness.none && separator && !/^[\d.]{7,}$/.test(host)) return null;
  const [user, pass] = splitLogin(login);
  return { scheme, host, port, user, pass, likeness: hostLikeness, openEnded: separator !== undefined };
}

function hostLast(text: string, scheme: Scheme | null, isUrl: boolean): Spelling | null {
  const match = HOST_LAST.exec(text);
  if (!match) return null;

  const [, separator, host = '', port = ''] = match;
  const login = text.slice(0, match.index);
  const hostLikeness = likeness(host);
  if (separator === ':' && (hostLikeness < Likeness.name || !/^[^:]+:/.test(login))) return null;

  const decode = isUrl && separator === '@' ? unescape : String;
  const [user, pass] = splitLogin(login);
  return { scheme, host, port, user: decode(user), pass: decode(pass), likeness: hostLikeness, openEnded: false };
}

/** Public lists write `host:port:Country` and `host:port:socks5`. */
function checkLogin(spelling: Spelling): Spelling | Problem {
  const { user, pass } = spelling;
  if (!user || pass) return spelling;
  const scheme = schemeNamed(user);
  if (scheme) return { ...spelling, scheme: spelling.scheme ?? scheme, user: '' };
  if (isNote(user) || isProperName(user)) return { ...spelling, user: '' };
  return { cause: 'ambiguous: the field after the port could be a user or a note; write user@host:port', whole: true };
}

function withoutPort(text: string, scheme: Scheme | null): Spelling | Problem {
  const address = text.slice(text.lastIndexOf('@') + 1).replace(/\/$/, '');
  const bare = { scheme, host: address, port: '', user: '', pass: '', likeness: likeness(address), openEnded: false };
  if (bare.likeness === Likeness.address && /^[^[]*:.*:\d{2,5}$/.test(address)) {
    const cause = 'ambiguous: the last number could be a port or part of the IPv6 address; write [address]:port';
    return { cause, bare: address };
  }
  if (/^\d+\.[\d./]+$/.test(text)) return bare;
  // An e-mail address is not a proxy without a port.
  if (bare.likeness > Likeness.none && (!text.includes('@') || text.includes(':') || scheme)) return bare;

  const [, host = '', port = ''] = /^(\[[^\]]*\]|[^:]*):(.*)$/s.exec(address) ?? /^([^:]*):(.*)$/s.exec(text) ?? [];
  if (scheme && /^\d+\/./.test(port)) return { cause: 'a URL with a path is a page, not a proxy' };
  if (likeness(host) >= Likeness.name) return { ...bare, host, port, likeness: likeness(host) };
  return /\d\.\d{1,4}\.\d{1,4}\.\d/.test(text) ? { cause: PROSE.cause } : PROSE;
}

export function splitLogin(login: string): [user: string, pass: string] {
  const colon = login.indexOf(':');
  return colon < 0 ? [login, ''] : [login.slice(0, colon), login.slice(colon + 1)];
}
