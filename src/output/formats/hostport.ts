import { formatEndpoint } from '../../common/endpoint.js';
import { printable } from '../../common/text.js';
import { proxyKey, proxyUrl, type Proxy } from '../../proxy/proxy.js';
import { isProxy } from '../../lists/entry.js';
import { hasRange } from '../../lists/expand.js';
import { mayBeCut } from '../../lists/guesses.js';
import { readLine } from '../../lists/syntax/line.js';

/** `host:port` or `host:port:user:pass`, or a URL for a login that this spelling cannot carry. */
export function hostport(proxy: Proxy): string {
  const endpoint = formatEndpoint(proxy);
  if (proxy.user === null && proxy.pass === null) return endpoint;

  const line = `${endpoint}:${proxy.user ?? ''}:${proxy.pass ?? ''}`;
  const [entry] = printable(line) === line ? readLine(line) : [];
  const readsBack =
    entry &&
    isProxy(entry) &&
    !mayBeCut(entry) &&
    !hasRange(entry) &&
    proxyKey(entry) === proxyKey({ ...proxy, scheme: null });
  return readsBack ? line : proxyUrl(proxy);
}
