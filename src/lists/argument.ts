import { UsageError } from '../common/errors.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';
import { isProxy, type Entry } from './entry.js';
import { hasRange } from './expand.js';
import { settleAlone } from './guesses.js';
import { readSpelling } from './syntax/spelling.js';
import { trim } from './syntax/words.js';

/** Reads one proxy from a command line, in any spelling. The UsageError for other text never repeats that text. */
export function readProxyArgument(text: string, { scheme }: { scheme?: Scheme } = {}): Proxy {
  const entry = readArgument(text);
  if (!isProxy(entry)) throw new UsageError(`the argument is not a proxy: ${entry.cause}`);
  const proxy = settleAlone(entry);
  if (hasRange(proxy)) throw new UsageError('the argument is a range of proxies: name one of them');
  delete proxy.hasPlainUser;
  return { ...proxy, scheme: proxy.scheme ?? scheme ?? null };
}

export function readArgument(text: string): Entry {
  return readSpelling(trim(text));
}
