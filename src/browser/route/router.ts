import { Network } from '../../net/network.js';
import type { Visit, VisitReport } from '../driver.js';
import { directRoute } from './direct.js';
import { Relay, type RelayAddress } from './relay.js';
import type { Route } from './route.js';
import { Upstream } from './upstream.js';

type Browse = (route: Route) => Promise<VisitReport>;

// "Host unreachable" and "address type not supported".
const REPLIES_TO_A_NAME = [4, 8];

/** Gives each visit its route: the proxy itself wherever Chrome can use it, and otherwise a relay. */
export class Router {
  readonly #network: Network;

  constructor(
    ca: string | undefined,
    private readonly relayAddress: () => Promise<RelayAddress>,
  ) {
    this.#network = new Network({ ca });
  }

  async run(visit: Visit, signal: AbortSignal, browse: Browse): Promise<VisitReport> {
    if (needsRelay(visit)) return this.#relayed(visit, signal, browse);
    const report = await browse(directRoute(visit, new Upstream(visit, this.#network, signal)));
    if (visit.proxy.scheme !== 'socks5' || !mayRefuseNames(report)) return report;
    return this.#relayed({ ...visit, socksTarget: 'address' }, signal, browse);
  }

  async #relayed(visit: Visit, signal: AbortSignal, browse: Browse): Promise<VisitReport> {
    const upstream = new Upstream(visit, this.#network, signal);
    const relay = await Relay.start(visit, upstream, await this.relayAddress());
    try {
      return { ...(await browse(relay)), bytes: upstream.bytes };
    } finally {
      await relay.close();
    }
  }
}

/** Chrome cannot log in to SOCKS, give SOCKS5 an address, or dial an address over TLS while it verifies a name. */
function needsRelay({ proxy: { scheme, user, pass }, socksTarget }: Visit): boolean {
  if (scheme === 'http') return false;
  return scheme === 'https' || user !== null || pass !== null || (scheme === 'socks5' && socksTarget === 'address');
}

/**
 * Chrome sends SOCKS5 even an address as a name. So when the judge is known by its address, Chrome is the first to find
 * out that a proxy takes no names, and it reports only that the handshake ended.
 */
function mayRefuseNames({ pages }: VisitReport): boolean {
  return pages
    .flatMap(({ fetched }) => fetched)
    .every(({ reached, end }) =>
      end.kind === 'socks' ? REPLIES_TO_A_NAME.includes(end.code) : end.kind === 'closed' && reached === 'tcp',
    );
}
