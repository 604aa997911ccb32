import { unescape } from 'node:querystring';
import { schemeNamed, variantIn, type Scheme } from '../../proxy/proxy.js';
import { PROSE, type Entry, type Problem } from '../entry.js';
import { likeness, Likeness, toEntry, type Parts } from './address.js';
import { countryOfNotes } from './country.js';
import { guessBase64Login, labelOf, splitTelegramLink, unwrapSharedProxy } from './links.js';
import { guessNotes, readNotes } from './notes.js';
import { BRACE_RANGE, withPorts } from './ranges.js';
import { isNote, isProperName, OTHER_PROTOCOL, splitLogin, unsupportedProtocol } from './words.js';

/** One way to read some text, before its parts are checked. */
export interface Spelling extends Parts {
  likeness: number;
  /** The login comes last, so the password is all the rest of the line. */
  openEnded: boolean;
}

const PREFIX = /^(?:([a-z][a-z\d+.-]{0,15}):)?\/\//i;
const SCHEME_FIELD = withPorts(/^(https?|socks[45][ah]?):(?=[^:@]+:PORTS(?::|$))/i);
const SCHEME_IN_BRACKETS = /^[([](https?|socks(?:[45][ah]?)?)[)\]](?=\S)/i;
const HOST_FIRST = withPorts(/^(\[[^\]]*\]|[^:@]+):(PORTS)(?:\/?|([:@])(.*))$/s);
const HOST_LAST = withPorts(/([:@])(\[[^[\]]{2,60}\]|[^:@]{1,254}):(PORTS)\/?$/);

/** Sharing apps add `#name` or `?remarks=name` to a URL. */
const BEFORE_LABEL = withPorts(/^((?:[^@]*@)?(?:\[[^\]]*\]|[^:@]+):PORTS)\/?[#?][^@]*$/);

/** Mobile proxies come with a link that changes their exit address. It is never opened. */
const REFRESH_LINK = /(?:\s?[[({:,;|]|\s)\s?https?:\/\/[^\s\])}{]+[\])}]?/i;
const PORT_BEFORE_NOTES = /(?<=^|[@:])(\[[\da-f:.]+\]|[^:@\s]+):\d{1,5}(?:-\d{1,5})?(?=[{[(#:])(?!\{\d+\.\.\d)/gi;
/** After `user:pass@host:port` the login is known, so one more field can only be a name. */
const NAME_AFTER_PORT = /^:(?=.*\p{L})([^:{}]+)$/u;
const MAX_LENGTH_WITH_NOTES = 2000;

const HOST_AT_BOTH_ENDS = 'either end could be the host, and the last was taken. To settle it, pass --columns';
const NAME_IGNORED = 'the word after the port was read as a note. If it is a user name, write user@host:port';

/** Reads text that holds one proxy and nothing else. */
export function readSpelling(text: string): Entry {
  const spelling = splitSpelling(text);
  return 'cause' in spelling ? spelling : toEntry(spelling);
}

/** Finds the parts of one proxy, in whichever order they are written. The port may be missing. */
export function splitSpelling(text: string): Spelling | Problem {
  const telegram = splitTelegramLink(text);
  if (telegram) return 'cause' in telegram ? telegram : { ...telegram, likeness: Likeness.name, openEnded: false };

  const link = text.length <= MAX_LENGTH_WITH_NOTES ? REFRESH_LINK.exec(text) : null;
  if (link) {
    const spelling = splitWithScheme(text.replace(link[0], ''));
    const followsProxy = !('cause' in spelling) && spelling.port && text.slice(0, link.index).includes(spelling.host);
    if (followsProxy && spelling.likeness >= Likeness.name) return spelling;
  }
  return splitWithScheme(text);
}

function splitWithScheme(text: string): Spelling | Problem {
  const prefix = PREFIX.exec(text) ?? SCHEME_FIELD.exec(text) ?? SCHEME_IN_BRACKETS.exec(text);
  const word = prefix?.[1];
  const scheme = word === undefined ? null : schemeNamed(word);
  if (word !== undefined && !scheme && word.toLowerCase() !== 'socks') {
    const isProxyLike = OTHER_PROTOCOL.test(word) || /:\d/.test(text);
    return isProxyLike ? unsupportedProtocol(word) : PROSE;
  }

  const body = text.slice(prefix?.[0].length ?? 0);
  const spelling = prefix?.[0].endsWith('/') ? splitUrl(body, scheme, word) : splitEitherOrder(body, scheme, false);
  const listedAs = word && variantIn([word]);
  return listedAs && !('cause' in spelling) ? { ...spelling, listedAs } : spelling;
}

/** `body` is what follows the `//`, and `word` the protocol before it. */
function splitUrl(body: string, scheme: Scheme | null, word: string | undefined): Spelling | Problem {
  const url = unwrapSharedProxy(body);
  const rest = BEFORE_LABEL.exec(url)?.[1] ?? url;
  const spelling = splitEitherOrder(rest, scheme, true);
  if ('cause' in spelling) return spelling;
  if (rest !== url) {
    spelling.label = labelOf(url.slice(rest.length));
    spelling.claimedCountry = countryOfNotes([spelling.label]);
  }
  if (word !== undefined && spelling.user && !spelling.pass) spelling.guess = guessBase64Login(spelling.user, scheme);
  return spelling;
}

function splitEitherOrder(rest: string, scheme: Scheme | null, isUrl: boolean): Spelling | Problem {
  const first = hostFirst(rest, scheme);
  const last = hostLast(rest, scheme, isUrl);
  const noted = last ? null : beforeNotes(rest, scheme, isUrl);
  if (noted && noted.likeness > (first?.likeness ?? Likeness.none)) return noted;
  if (!first || !last) return last ?? (first ? checkLogin(first) : withoutPort(rest, scheme));

  const isStandard = /^[^:@]*:[^:@]*@[^@]*$/.test(rest);
  if (isStandard && (isUrl || last.likeness >= first.likeness)) return last;
  if (first.likeness > last.likeness) return checkLogin(first);
  if (first.likeness < last.likeness) {
    return first.likeness === Likeness.name && last.pass.includes(':') ? { ...last, doubt: HOST_AT_BOTH_ENDS } : last;
  }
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
  const hasPlainUser = (BRACE_RANGE.test(decode(user)) && !BRACE_RANGE.test(user)) || undefined;
  return {
    scheme,
    host,
    port,
    user: decode(user),
    pass: decode(pass),
    hasPlainUser,
    likeness: hostLikeness,
    openEnded: false,
  };
}

/** `host:port{note}` and `user:pass@host:port:socks5`. No password runs to the end here, so the rest must be notes. */
function beforeNotes(text: string, scheme: Scheme | null, isUrl: boolean): Spelling | null {
  if (text.length > MAX_LENGTH_WITH_NOTES) return null;
  for (const { 0: endpoint, 1: host = '', index } of text.matchAll(PORT_BEFORE_NOTES)) {
    const proxy = text.slice(0, index + endpoint.length);
    const tail = text.slice(proxy.length);
    if (index === 0 && tail.startsWith(':')) continue;
    const name = text.charAt(index - 1) === '@' ? NAME_AFTER_PORT.exec(tail)?.[1] : undefined;
    const notes = readNotes(tail.replace(/^#([^@]*)$/, '{$1}')) ?? (name ? readNotes(`{${name}}`) : null);
    if (!notes || likeness(host) < Likeness.name) continue;
    const spelling = index === 0 ? hostFirst(proxy, scheme) : hostLast(proxy, scheme, isUrl);
    return (
      spelling && {
        ...spelling,
        scheme: scheme ?? notes.scheme,
        claimedCountry: notes.claimedCountry,
        label: notes.label,
      }
    );
  }
  return null;
}

/** Public lists write `host:port:Country` and `host:port:socks5`. */
function checkLogin(spelling: Spelling): Spelling | Problem {
  const { user, pass } = spelling;
  const guess = pass ? guessNotes(user, pass, spelling.scheme) : undefined;
  if (pass) return guess ? { ...spelling, guess } : spelling;
  if (!user) return spelling;
  const notes = readNotes(user.replace(/#(.*)/, '{$1}'));
  const scheme = spelling.scheme ?? notes?.scheme ?? null;
  if (notes ?? isNote(user)) return { ...spelling, scheme, user: '', claimedCountry: countryOfNotes([user]) };
  if (isProperName(user)) return { ...spelling, user: '', doubt: NAME_IGNORED };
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
