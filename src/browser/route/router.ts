import { Network } from '../../net/network.js';
import type { Visit } from '../driver.js';
import { directRoute } from './direct-route.js';
import { Relay, type RelayAddress } from './relay.js';
import type { Route } from './route.js';
import { Upstream } from './upstream.js';

/** Gives each visit its route: the proxy itself wherever Chrome can use it, and otherwise a relay. */
export class Router {
  readonly #network: Network;

  constructor(
    ca: string | undefined,
    private readonly relayAddress: () => Promise<RelayAddress>,
  ) {
    this.#network = new Network({ ca });
  }

  async run<T>(visit: Visit, signal: AbortSignal, use: (route: Route) => Promise<T>): Promise<T> {
    const upstream = new Upstream(visit, this.#network, signal);
    if (!needsRelay(visit)) return use(directRoute(visit, upstream));
    const relay = await Relay.start(visit, upstream, await this.relayAddress());
    try {
      return await use(relay);
    } finally {
      await relay.close();
    }
  }
}

/** Chrome cannot log in to SOCKS, give SOCKS5 an address, or dial an address over TLS while it verifies a name. */
export function needsRelay({
  proxy: { scheme, user, pass },
  socksTarget,
}: Pick<Visit, 'proxy' | 'socksTarget'>): boolean {
  if (scheme === 'http') return false;
  return scheme === 'https' || user !== null || pass !== null || (scheme === 'socks5' && socksTarget === 'address');
}
