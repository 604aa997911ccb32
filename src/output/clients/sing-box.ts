import { quoteJson } from '../quote.js';
import { CLOSED, lackOfTunnel, textOf, type ClientFormat, type NamedPeer } from './client-format.js';

const TAG = 'proxybus';

export const singBox: ClientFormat = {
  type: 'application/json',
  extension: 'json',
  obstacle: (peer) => (!peer.user && peer.pass ? 'half a login' : lackOfTunnel(peer)),
  write(peers) {
    const isEmpty = peers.length === 0;
    // A user's own rules may name the tag, so it exists even when there is no proxy.
    const outbounds = isEmpty
      ? [{ type: 'socks', tag: TAG, server: CLOSED.host, server_port: CLOSED.port }]
      : [{ type: 'selector', tag: TAG, outbounds: peers.map(({ name }) => name) }, ...peers.map(outboundOf)];
    return textOf([
      '{',
      '  "outbounds": [',
      outbounds.map((outbound) => `    ${quoteJson(outbound)}`).join(',\n'),
      '  ],',
      `  "route": ${quoteJson({ rules: isEmpty ? [{ action: 'reject' }] : undefined, final: TAG })}`,
      '}',
    ]);
  },
};

function outboundOf({ name, scheme, host, port, user, pass, remoteDns }: NamedPeer) {
  const version = { http: undefined, https: undefined, socks4: remoteDns ? '4a' : '4', socks5: '5' }[scheme];
  return {
    ...{ type: version ? 'socks' : 'http', tag: name, server: host, server_port: port, version },
    ...{ username: user ?? undefined, password: pass ?? undefined },
    tls: scheme === 'https' ? { enabled: true } : undefined,
  };
}
