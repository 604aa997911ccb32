import { formatEndpoint } from '../../common/endpoint.js';
import { quoteJson } from '../quote.js';
import { CLOSED, textOf, type ClientFormat } from './client-format.js';

const KEYWORDS = { http: 'PROXY', https: 'HTTPS', socks4: 'SOCKS4', socks5: 'SOCKS5' };

/** A browser tries the proxies in this order. */
export const pac: ClientFormat = {
  type: 'application/x-ns-proxy-autoconfig',
  extension: 'pac',
  // Chrome drops a script of over a megabyte, and connects directly.
  most: 3000,
  obstacle: ({ user, pass }) => (user || pass ? 'a login' : undefined),
  write(peers) {
    const all = peers.length > 0 ? peers : [{ scheme: 'http' as const, ...CLOSED }];
    const answer = all.map((peer) => `${KEYWORDS[peer.scheme]} ${formatEndpoint(peer)}`).join('; ');
    return textOf(['function FindProxyForURL(url, host) {', `  return ${quoteJson(answer)};`, '}']);
  },
};
