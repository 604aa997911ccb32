import { looksLikeBase64 } from './documents/base64.js';
import { parseLeniently, startsLikeJson } from './documents/json-value.js';
import { ListError } from './limits.js';

/** Each name is fit to follow "it is" in a message. */
export type Format =
  | 'text'
  | 'JSON'
  | 'JSON Lines'
  | 'YAML'
  | 'XML'
  | 'Markdown'
  | 'a web page'
  | 'a PAC script'
  | 'a Surge configuration'
  | 'an INI or TOML file'
  | 'a Python or JavaScript literal'
  | 'a base64 subscription';

const HEAD_LENGTH = 64 * 1024;
const FIRST_CONTENT = /(?:^|\n)[^\S\n]*(?![#;]|\/\/ )\S/;
const STARTS_WITH_PROXY = /^(?:\w+:\/\/)?(?:[^\s@]*@)?(?:[\w-]+\.[\w.-]+|localhost|\[[\da-f:]+\])[:,;|\t ]\d/i;
const HAS_PROXY_LINE = /^(?:\w+:\/\/)?(?:\d{1,3}\.){3}\d{1,3}[:,;\t]\d.*\n/m;

const OUR_BACKUP = /^\{"format":"proxybus-backup"/;
const HTML_TAG =
  /^<(?:!doctype html|(?:html|head|body|meta|title|table|thead|tbody|tr|div|span|pre|p|h\d|ul|ol|textarea)[\s>])/i;
const XML_START = /^<(?:[!?]|[\p{L}_][\p{L}\d_:.-]*(?:\s*\/?>|\s+[\w:.-]+\s*=))/u;
const CODE_LITERAL = /^(?:(?:(?:const|let|var) )?\w+ ?= ?[[{(][\s[{(]*(?:["']|\w+: )|[[{(][\s[{(]*(?:'|[a-z]+: ))/;
const PAC = /\bFindProxyForURL\b|^(?:var|let|const) \w+ ?= ?["'](?:PROXY|SOCKS5?) /m;
const INI_SECTION = /^\[\[?[\w. -]+\]\]?\n+[\w.-]+ *=/m;
const YAML_KEY = /^(?:- +)?["']?[\p{L}_<][\p{L}\d_ <.-]{0,60}["']? ?:(?:\s|$)/u;
const YAML_STRUCTURE =
  /^(?:[ \t]+(?:- +)?|- +)(?:["']?[\p{L}_][\p{L}\d_-]*["']?:\s|\{)|:[^\S\n]*\n *- |^(?:[\w-]*port|prox\w+|external-controller):(?: +[\d[&]| *$)/imu;

const NOT_READ: [signature: RegExp, cause: string][] = [
  [/^\[Interface\]$[^]*^\[Peer\]$/m, 'it is a WireGuard configuration: a VPN is not a proxy that can be checked'],
  [/^dev t(?:un|ap)\d*$/m, 'it is an OpenVPN configuration: a VPN is not a proxy that can be checked'],
  [/^<\?xml[^]*office:spreadsheet"/, 'it is a spreadsheet in XML: save it as .xlsx or CSV'],
  [/^SQLite format 3\0/, 'it is an SQLite database: export its proxies as CSV'],
];

/** The format of a list that starts with `start`, or null if it takes more text to tell. */
export function detectFormat(start: string, isWhole: boolean): Format | null {
  const head = start.slice(0, HEAD_LENGTH);
  const canWait = !isWhole && head.length < HEAD_LENGTH;
  const at = start.search(FIRST_CONTENT);
  const text = at < 0 ? '' : start.slice(at).trimStart().slice(0, HEAD_LENGTH);
  const [first = '', second] = text.split('\n', 2);
  if (second === undefined && canWait) return null;

  if (STARTS_WITH_PROXY.test(first.slice(0, 1000))) return 'text';
  if (OUR_BACKUP.test(first))
    throw new ListError('it is a backup of the queue: restore it, in the Queues view or with `proxybus restore`');
  if (startsLikeJson(first) && /^[\s[{]*"/.test(text) && !text.includes("{'")) return jsonFormat(text, canWait);
  // A list that arrives slowly is passed on from its first plain proxy. Any other start may still become a document.
  if (canWait && !HAS_PROXY_LINE.test(text)) return null;

  const refusal = NOT_READ.find(([signature]) => signature.test(text));
  if (refusal) throw new ListError(refusal[1]);
  if (CODE_LITERAL.test(text)) return 'a Python or JavaScript literal';
  if (startsLikeJson(first)) return jsonFormat(text, canWait);
  if (/^ {0,3}(?:```|~~~)/m.test(text)) return 'Markdown';
  if (HTML_TAG.test(text) || XML_START.test(text)) return isWebPage(text) ? 'a web page' : 'XML';
  if (PAC.test(text)) return 'a PAC script';
  if (/^\[Proxy\]$/m.test(text) && /= *[\w-]+ *, *[^\s,]+ *, *\d/.test(text)) return 'a Surge configuration';
  if (isYaml(text)) return 'YAML';
  if (looksLikeBase64(text)) return 'a base64 subscription';
  return INI_SECTION.test(text) && !HAS_PROXY_LINE.test(text) && !/^\[ProxyList\]/im.test(text)
    ? 'an INI or TOML file'
    : 'text';
}

/** JSON Lines has a whole value on its first line or, if that one is broken, starts another on the second. */
function jsonFormat(text: string, canWait: boolean): Format | null {
  const [first = '', second] = text.split('\n', 2);
  if (second === undefined) return 'JSON';
  if (parseLeniently(first)) return 'JSON Lines';
  if (text.length === first.length + 1 && canWait) return null;
  return first.startsWith('{') && !first.includes('[') && second.startsWith('{') ? 'JSON Lines' : 'JSON';
}

function isWebPage(text: string): boolean {
  if (/<(?:html|td|br)[\s/>]/i.test(text)) return true;
  if (text.startsWith('<?xml') || /<(?:row|proxy|host|port)[\s>]/i.test(text)) return false;
  const root = text.search(/<\p{L}/u);
  return root < 0 || HTML_TAG.test(text) || HTML_TAG.test(text.slice(root));
}

/** A banner such as "Updated: today" looks like YAML too, so no line at the margin may be anything else. */
function isYaml(text: string): boolean {
  const lines = text.split('\n');
  if (text.length === HEAD_LENGTH) lines.pop();
  const outer = lines.filter((line) => /^[^\s#]/.test(line) && !/^(?:---|\.\.\.|%YAML|- |-$|[\]}])/.test(line));
  const isClash = /^(?:proxy-groups|external-controller|mixed-port):/m.test(text);
  return isClash || (outer.every((line) => YAML_KEY.test(line)) && YAML_STRUCTURE.test(text));
}
