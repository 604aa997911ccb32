import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import type { Endpoint } from '../../common/endpoint.js';
import { codeOf } from '../../common/errors.js';
import { Attempt } from '../../proxy/attempt.js';
import { ProxyFailure } from '../../proxy/failure.js';
import { socks4Connect, socks5Connect, socks5Greet } from '../../proxy/socks.js';
import { Wire } from '../../proxy/wire.js';
import type { PageFailure, Visit } from '../driver.js';
import { PageError } from '../probe/failures.js';
import type { Login } from '../route.js';

const CONNECT_ERRORS: Record<string, PageFailure['reason'] | undefined> = {
  ECONNREFUSED: 'refused',
  EHOSTUNREACH: 'refused',
  ECONNRESET: 'reset',
  ETIMEDOUT: 'timeout',
};
const HANDSHAKE_REASONS = ['auth', 'denied', 'timeout', 'tls'] as const;

export interface Upstream {
  visit: Visit;
  login: Login | null;
  judge: Endpoint;
  trust: () => tls.SecureContext;
  /** Each holds one connection. The relay ends them when it closes. */
  attempts: Attempt[];
}

export function upstreamFor(visit: Visit, login: Login | null, trust: Upstream['trust']): Upstream {
  const { protocol, hostname, port } = new URL(visit.url);
  const judge = { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (protocol === 'https:' ? 443 : 80)) };
  return { visit, login, judge, trust, attempts: [] };
}

/** A connection to the judge through a SOCKS proxy, or to an HTTP proxy itself. */
export async function dial(upstream: Upstream): Promise<net.Socket> {
  const { visit, attempts } = upstream;
  const attempt = Attempt.start(visit.timeoutMs);
  attempts.push(attempt);
  const wire = new Wire(net.connect({ host: visit.address, port: visit.proxy.port, noDelay: true }), attempt);
  await once(wire.socket, 'connect').catch((error: unknown) => {
    const code = codeOf(error) ?? '';
    const reason = CONNECT_ERRORS[code];
    throw reason ? new PageError(reason, `cannot connect to the proxy: ${code}`) : error;
  });
  try {
    const { socket } = await shakeHands(wire, upstream);
    // From here on the bytes are Chrome's, and the wire must not keep them.
    return socket.removeAllListeners('data');
  } catch (error) {
    if (!(error instanceof ProxyFailure)) throw error;
    throw new PageError(HANDSHAKE_REASONS.find((reason) => reason === error.reason) ?? 'reset', error.message);
  }
}

/** Builds the context once, when a TLS proxy first needs it. */
export function lazyTrust(ca: string | undefined): () => tls.SecureContext {
  let context: tls.SecureContext | undefined;
  return () => (context ??= tls.createSecureContext(ca ? { ca: [...tls.rootCertificates, ca] } : {}));
}

async function shakeHands(wire: Wire, { visit: { proxy }, login, judge, trust }: Upstream): Promise<Wire> {
  if (proxy.scheme === 'http') return wire;
  if (proxy.scheme === 'https') {
    const { wire: secure, distrust } = await wire.secure(proxy.host, trust());
    if (!distrust || !login) return secure;
    throw new PageError('tls', `its certificate does not verify (${distrust}), so the login was not sent`);
  }
  if (proxy.scheme === 'socks5') {
    await socks5Greet(wire, proxy, () => undefined);
    await socks5Connect(wire, judge);
  } else {
    // Chrome speaks plain SOCKS4, where the client resolves the name.
    const { address } = await lookup(judge.host, 4);
    await socks4Connect(wire, { host: address, port: judge.port }, proxy, () => undefined);
  }
  return wire;
}
