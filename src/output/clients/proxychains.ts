import { isIP } from 'node:net';
import { printable } from '../../common/text.js';
import { CLOSED, lackOfTunnel, textOf, type ClientFormat } from './client-format.js';

const MAX_FIELD_BYTES = 255;

export const proxychains: ClientFormat = {
  type: 'text/plain',
  extension: 'conf',
  most: 512,
  obstacle(peer) {
    const { scheme, host, user, pass } = peer;
    if (scheme === 'https') return 'TLS to the proxy';
    if (!isIP(host)) return 'a host name';
    if (!user && pass) return 'half a login';
    // The Base64 encoder of proxychains garbles bytes above 127.
    if (scheme === 'http' && /\P{ASCII}/u.test(`${user}${pass}`)) return 'an HTTP login that is not ASCII';
    const isWord = (field: string) => !field.includes(' ') && printable(field) === field;
    const fits = (field: string | null) => !field || (isWord(field) && Buffer.byteLength(field) <= MAX_FIELD_BYTES);
    return fits(user) && fits(pass) ? lackOfTunnel(peer) : 'spaces or too many bytes in the login';
  },
  write(peers) {
    const entries = peers.map(({ scheme, host, port, user, pass }) =>
      [scheme, host, port, user, pass].filter(Boolean).join(' '),
    );
    return textOf([
      // Without this, proxychains sends each connection through all of the proxies in a row.
      ...['random_chain', 'chain_len = 1', 'proxy_dns', '', '[ProxyList]'],
      ...(entries.length > 0 ? entries : [`http ${CLOSED.host} ${CLOSED.port}`]),
    ]);
  },
};
