import { formatEndpoint } from '../../common/endpoint.js';
import type { Target } from '../../net/connection.js';
import type { Phase } from '../../net/facts.js';
import type { Ending, Visit } from '../driver.js';
import type { ProxyServer, Route } from './route.js';
import type { Upstream } from './upstream.js';

/** Chrome talks to the proxy itself. Where it hides why a request failed, we make the same handshake to find out. */
export function directRoute({ proxy, address }: Visit, upstream: Upstream): Route {
  const { scheme, port, user, pass } = proxy;
  if (scheme === 'https') throw new Error('a TLS proxy needs the relay');
  const server = { scheme, host: address, port };
  let timesOnlyWeConnected = 0;

  return {
    server,
    login: user === null && pass === null ? null : { user: user ?? '', pass: pass ?? '' },
    async explain(target, seen) {
      if (seen.end.kind !== 'errno') timesOnlyWeConnected = 0;
      if (seen.end.kind === 'deadline' && seen.reached === 'nothing') {
        // Chrome does not say whether the port opened. If it did, the judge may be the one that is silent.
        const ours = await upstream.tryHandshake(target);
        return { ...seen, reached: ours?.reached ?? phaseAfterHandshake(target, scheme) };
      }
      if (!hidesCause(seen, scheme !== 'http')) return seen;

      const ours = await upstream.tryHandshake(target);
      if (seen.reached === 'nothing' && ours === null && ++timesOnlyWeConnected > 1) {
        throw new Error(
          `Chrome cannot connect to the proxy at ${formatEndpoint(server)}, although this process can: Chrome may dial from another address`,
        );
      }
      return ours && sameFailure(seen, ours) ? ours : seen;
    },
  };
}

function phaseAfterHandshake({ tls }: Target, scheme: ProxyServer['scheme']): Phase {
  if (tls) return 'judge-tls';
  return scheme === 'http' ? 'tcp' : 'tunnel';
}

function hidesCause({ reached, end }: Ending, isSocks: boolean): boolean {
  if (end.kind === 'errno') return reached === 'nothing';
  if (end.kind === 'connect-refused') return end.response === null;
  if (end.kind === 'closed') return isSocks && reached === 'tcp';
  return end.kind === 'bad-certificate';
}

/** Our handshake may fail in another way than Chrome's did. That failure does not explain Chrome's. */
function sameFailure({ end }: Ending, ours: Ending): boolean {
  return ours.end.kind === end.kind || (end.kind === 'closed' && ours.end.kind === 'socks');
}
