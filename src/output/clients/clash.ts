import { quoteJson } from '../quote.js';
import { lackOfTunnel, textOf, type ClientFormat, type NamedPeer } from './client-format.js';

const NOTHING = { name: 'no working proxy', type: 'reject' };

/** For mihomo, as a profile or as the file of a proxy provider. */
export const clash: ClientFormat = {
  type: 'application/yaml',
  extension: 'yaml',
  obstacle(peer) {
    const { scheme, user, pass } = peer;
    if (scheme === 'socks4') return 'SOCKS4';
    // It sends an HTTP login only if both halves are there, and a SOCKS one only with a user.
    const isHalf = scheme === 'socks5' ? !user && Boolean(pass) : !user !== !pass;
    return isHalf ? 'half a login' : lackOfTunnel(peer);
  },
  write(peers) {
    const entries = peers.length > 0 ? peers.map(entryOf) : [NOTHING];
    return textOf([
      'proxies:',
      ...entries.flatMap((entry) =>
        Object.entries(entry)
          .filter(([, value]) => value)
          .map(([field, value], index) => `  ${index === 0 ? '-' : ' '} ${field}: ${quoteJson(value)}`),
      ),
      ...['proxy-groups:', '  - name: proxybus', '    type: select', '    proxies:'],
      ...entries.map(({ name }) => `      - ${quoteJson(name)}`),
      // UDP passes over a proxy that cannot carry it, and would then go out directly.
      ...['rules:', '  - MATCH,proxybus', '  - MATCH,REJECT'],
    ]);
  },
};

function entryOf({ name, scheme, host, port, user, pass, udp }: NamedPeer) {
  const isSocks = scheme === 'socks5';
  const type = isSocks ? 'socks5' : 'http';
  return {
    name,
    type,
    server: host,
    port,
    username: user,
    password: pass,
    tls: scheme === 'https',
    udp: isSocks && udp,
  };
}
