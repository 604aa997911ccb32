import { schemeNamed } from '../../proxy/proxy.js';
import { isProxy, type Emit } from '../entry.js';
import { readSpelling } from '../syntax/spelling.js';
import { LineFinder } from './line-finder.js';

const STRING_OR_COMMENT = /"[^"\n]*"?|'[^'\n]*'?|`[^`]*`?|\/\/.*|\/\*[^]*?(?:\*\/|$)/g;
const DIRECTIVE = /(?<=^|;) {0,9}(PROXY|HTTPS?|SOCKS[45]?) +([^\s;]*)/gi;

/** Reads the proxies that the strings of a proxy auto-config script name. The script is not run. */
export function readPac(script: string, emit: Emit): void {
  const lines = new LineFinder();
  lines.add(script);
  for (const { 0: token, index } of script.matchAll(STRING_OR_COMMENT)) {
    if (token.startsWith('/')) continue;
    for (const [, keyword = '', address = ''] of token.slice(1, -1).matchAll(DIRECTIVE)) {
      const isComputed = address === '' || address.includes('${');
      const entry = isComputed ? { cause: 'the script computes this proxy, and is not run' } : readSpelling(address);
      // Browsers differ on the version that a bare SOCKS means, so that one is detected.
      const scheme = schemeNamed(keyword.replace(/proxy/i, 'http'));
      emit(isProxy(entry) ? { ...entry, scheme } : entry, lines.at(index));
    }
  }
}
