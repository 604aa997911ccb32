import { quoteUrl } from '../quote.js';
import { textOf, type ClientFormat, type Peer } from './client-format.js';

/** Squid builds the header in a buffer of this size. */
const MAX_LOGIN_BYTES = 128;

/** To be included in a squid.conf. */
export const squid: ClientFormat = {
  type: 'text/plain',
  extension: 'conf',
  obstacle({ scheme, user, pass }) {
    if (scheme.startsWith('socks')) return 'SOCKS';
    const login = `${user ?? ''}:${pass ?? ''}`;
    if (Buffer.byteLength(login) > MAX_LOGIN_BYTES) return `a login of over ${MAX_LOGIN_BYTES} bytes`;
    // Squid looks for its own words after it has decoded the login.
    return /^(?:\*|NEGOTIATE)|\0/.test(login) ? 'a login that Squid reads as an option' : undefined;
  },
  write: (peers) => textOf([...peers.map(peerLine), 'never_direct allow all']),
};

function peerLine({ scheme, host, port, user, pass }: Peer, index: number): string {
  const options = [
    `no-query no-digest no-netdb-exchange round-robin name=proxybus${index + 1}`,
    scheme === 'https' && 'tls',
    (user ?? pass) && `login=${quoteUrl(user ?? '')}:${quoteUrl(pass ?? '')}`,
  ];
  return `cache_peer ${host} parent ${port} 0 ${options.filter(Boolean).join(' ')}`;
}
