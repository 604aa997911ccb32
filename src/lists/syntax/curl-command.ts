import { unescape } from 'node:querystring';
import { schemeNamed, variantIn } from '../../proxy/proxy.js';
import type { Entry } from '../entry.js';
import { toEntry } from './address.js';
import { splitSpelling } from './spelling.js';
import { splitLogin } from './words.js';

export const CURL_COMMAND = /^(?:\$ )?curl(?:\.exe)?\s/;

const PROXY_FLAGS = new Map([
  ['-x', ''],
  ['--proxy', ''],
  ['--socks4', 'socks4'],
  ['--socks4a', 'socks4a'],
  ['--socks5', 'socks5'],
  ['--socks5-hostname', 'socks5h'],
]);
const SHELL_WORD = /(?:"(?:[^"\\]|\\.)*"|'[^']*'|\\.|[^\s"'\\])+/g;
const SHELL_QUOTING = /"((?:[^"\\]|\\.)*)"|'([^']*)'|\\(.)/g;
const MAX_LENGTH = 4000;

/** Reads the proxy of a curl command, as vendors' dashboards offer them. The address that curl would fetch is ignored. */
export function readCurlCommand(command: string): Entry {
  if (command.length > MAX_LENGTH) return { cause: 'the curl command is too long' };
  const words = (command.match(SHELL_WORD) ?? []).map(unquote).flatMap(splitShortFlag);
  const at = words.findLastIndex((word) => PROXY_FLAGS.has(word));
  if (at < 0) return { cause: 'the curl command names no proxy with -x or --proxy' };

  const address = words[at + 1] ?? '';
  const spelling = splitSpelling(address.includes('//') ? address : `//${address}`);
  if ('cause' in spelling) return spelling;

  const loginAt = words.findLastIndex((word) => word === '-U' || word === '--proxy-user');
  const [user, pass] = splitLogin(words[loginAt + 1] ?? '');
  const login = loginAt < 0 || spelling.user ? {} : { user: unescape(user), pass: unescape(pass) };
  const word = PROXY_FLAGS.get(words[at] ?? '') ?? '';
  const byFlag = spelling.scheme ? {} : { scheme: schemeNamed(word), listedAs: variantIn([word]) };
  return toEntry({ ...spelling, ...login, ...byFlag });
}

function unquote(word: string): string {
  return word.replace(
    SHELL_QUOTING,
    (_, double?: string, single?: string, escaped?: string) =>
      double?.replace(/\\(["\\$`])/g, '$1') ?? single ?? escaped ?? '',
  );
}

/** `-sxhost:port` is `-s -x host:port`. */
function splitShortFlag(word: string): string[] {
  const [, flag, value] = /^-[46fiIkLsSv]*([xU])(.*)$/.exec(word) ?? [];
  if (flag === undefined) return [word];
  return value ? [`-${flag}`, value] : [`-${flag}`];
}
