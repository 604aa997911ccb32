import { isUtf8 } from 'node:buffer';
import { schemeNamed, type Scheme } from '../../proxy/proxy.js';
import type { Problem } from '../entry.js';
import { portRangeIn } from './ranges.js';

export const OTHER_PROTOCOL =
  /^(?:s?ftps?|ssh|ssr?|vmess|vless|trojan|shadowsocksr?|shadowtls|trojan-go|hysteria2?|hy2|tuic|anytls|snell|mieru|juicity|naive|mtproto|wireguard|quic|raw)$/i;

const NOTE_WORD = /^(?:elite|anonymous|transparent|high|yes|no|true|false|ok|dead|unsafe|unknown|n\/a|socks)(?: |$)/i;
const COUNTRY_CODE = /^[A-Z]{2}(?:\.?$|-[A-Z](?:$|[-!]))/;
const MEASURE = /^\d+(?:[.,]\d+)? ?(?:ms|s|%)$|^\d+[.,]\d+$|^\d{1,3}[.)]?$|^\d{4}-\d\d-\d\d|^\d\d?:\d\d(?::\d\d)?$/;
const MARK_OR_ASIDE = /^[^\p{L}\p{N}]{1,4}$|^\(|^\[(?![\da-fA-F]*:)/u;

/** Whether a field says something about a proxy, such as its country or speed, and so is no user name. */
export function isNote(text: string): boolean {
  return NOTE_WORD.test(text) || COUNTRY_CODE.test(narrow(text)) || MEASURE.test(text) || MARK_OR_ASIDE.test(text);
}

export function isProperName(text: string): boolean {
  return (
    text.length < 60 && /^(?:\p{Lu}[\p{Ll}\p{M}]|\p{Lo})[\p{Ll}\p{Lo}\p{Lm}\p{M}]*(?:[ -][\p{L}\p{M}]+)*$/u.test(text)
  );
}

/** The protocols that a field names: none, unless it is nothing but a list of them. */
export function schemesIn(text: string): Scheme[] {
  const field = text.length > 60 ? '' : narrow(text);
  if (!/http|socks/i.test(field)) return [];
  const words = field.replace(/(socks)[ v_-]+/gi, '$1').match(/[\p{L}\p{N}]+/gu) ?? [];
  const schemes = words.map(schemeNamed).filter((scheme) => scheme !== null);
  return schemes.length === words.length ? [...new Set(schemes)] : [];
}

/** Of several protocols none is chosen, so that all are tried. "HTTP, HTTPS" means HTTP that allows CONNECT. */
export function onlyScheme(schemes: readonly Scheme[]): Scheme | null {
  const distinct = schemes.includes('http') ? schemes.filter((scheme) => scheme !== 'https') : schemes;
  return distinct.length === 1 ? (distinct[0] ?? null) : null;
}

/** The word is repeated only if it surely names a protocol. Otherwise it could be a password. */
export function unsupportedProtocol(word: string, isProtocol = OTHER_PROTOCOL.test(word)): Problem {
  const cause = `the protocol${isProtocol ? ` ${word.toLowerCase()}` : ''} is not supported: use http, https, socks4 or socks5`;
  return isProtocol ? { cause, whole: true, protocol: word.toLowerCase() } : { cause, whole: true };
}

export function splitLogin(login: string): [user: string, pass: string] {
  const colon = login.indexOf(':');
  return colon < 0 ? [login, ''] : [login.slice(0, colon), login.slice(colon + 1)];
}

/** Spreadsheets and data frames turn 8080 into 8080.0. */
export function isPortNumber(text: string): boolean {
  return /^\d+(?:\.0+)?$/.test(text) || portRangeIn(text) !== null;
}

/** Letters mixed with digits or symbols, as in a generated password but not in `server01`, `AS64500` or a UUID. */
export function looksLikePassword(text: string): boolean {
  if (!/^\S{6,64}$/.test(text) || !/[a-z]/i.test(text) || /\/\/|^[\da-f]{8}-|^\d+[a-z/]+$/i.test(text)) return false;
  return /\d[a-z]|[!$%&*?^]/i.test(text) || (/\d/.test(text) && /[a-z]/.test(text) && /[A-Z]/.test(text));
}

/** Null unless the text is base64, of either alphabet, for printable UTF-8. */
export function decodeBase64(text: string): string | null {
  if (!/^[\w+/-]{2,}={0,2}$/.test(text)) return null;
  const bytes = Buffer.from(text, 'base64');
  return isUtf8(bytes) && !/\p{Cc}/u.test(bytes.toString()) ? bytes.toString() : null;
}

/** East Asian keyboards type full-width letters and digits. Never for a login, which is exact. */
export function narrow(text: string): string {
  return /[\uff01-\uff5e]/.test(text) ? text.normalize('NFKC') : text;
}

/** Also drops the invisible characters that copying from a page or joining files leaves behind. */
export function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && isBlank(text, start)) start++;
  while (end > start && isBlank(text, end - 1)) end--;
  return text.slice(start, end);
}

function isBlank(text: string, index: number): boolean {
  const code = text.charCodeAt(index);
  const isPadding = code === 0 || code === 0x1a;
  return (code <= 32 || code >= 127) && (isPadding || /[\s\p{Cf}]/u.test(text.charAt(index)));
}
