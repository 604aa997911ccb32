import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import type { Endpoint } from '../../common/endpoint.js';
import { codeOf, messageOf } from '../../common/errors.js';
import type { PageFailure, Visit } from '../driver.js';
import { PageError } from '../probe/failures.js';
import type { Login } from '../route.js';
import { socks4, socks5 } from './socks.js';

const CONNECT_ERRORS: Record<string, PageFailure['reason'] | undefined> = {
  ECONNREFUSED: 'refused',
  EHOSTUNREACH: 'refused',
  ECONNRESET: 'reset',
  ETIMEDOUT: 'timeout',
};

export interface Upstream {
  visit: Visit;
  login: Login | null;
  judge: Endpoint;
  trust: () => tls.SecureContext;
  /** Called with each new socket, so that the relay can cut it. */
  own: (socket: net.Socket) => void;
}

/** A connection to the judge through a SOCKS proxy, or to a TLS proxy itself. */
export async function dial({ visit: { proxy, address }, login, judge, trust, own }: Upstream): Promise<net.Socket> {
  const socket = net.connect({ host: address, port: proxy.port, noDelay: true });
  own(socket);
  await once(socket, 'connect').catch((error: unknown) => {
    const code = codeOf(error) ?? '';
    const reason = CONNECT_ERRORS[code];
    throw reason ? new PageError(reason, `cannot connect to the proxy: ${code}`) : error;
  });
  if (proxy.scheme !== 'https') {
    await (proxy.scheme === 'socks5' ? socks5 : socks4)(socket, judge, login ?? { user: '', pass: '' });
    return socket;
  }

  const secure = tls.connect({
    socket,
    host: proxy.host,
    servername: net.isIP(proxy.host) ? undefined : proxy.host,
    secureContext: trust(),
    // Without a login there is nothing to give away.
    rejectUnauthorized: login !== null,
  });
  own(secure);
  await once(secure, 'secureConnect').catch((error: unknown) => {
    throw new PageError('tls', `TLS to the proxy failed: ${codeOf(error) ?? messageOf(error)}`);
  });
  return secure;
}

/** Builds the context once, when a TLS proxy first needs it. */
export function lazyTrust(ca: string | undefined): () => tls.SecureContext {
  let context: tls.SecureContext | undefined;
  return () => (context ??= tls.createSecureContext(ca ? { ca: [...tls.rootCertificates, ca] } : {}));
}
