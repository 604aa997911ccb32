import type { Endpoint } from '../common/endpoint.js';
import type { PageFailure, Sighting, Visit } from './driver.js';
import { startRelay, type RelayOptions } from './relay/relay.js';

export interface Login {
  user: string;
  pass: string;
}

/** The proxy that Chrome is given. */
export interface Route extends Endpoint {
  scheme: 'http' | 'socks4' | 'socks5';
  login: Login | null;
}

/**
 * Runs `browse` with a route to the visit's proxy. That is the proxy itself, unless Chrome cannot do what it takes:
 * log in to SOCKS, or dial an address over TLS while it verifies a name. Then it is a relay.
 */
export async function withRoute(
  visit: Visit,
  options: RelayOptions,
  browse: (route: Route) => Promise<Sighting | PageFailure>,
): Promise<Sighting | PageFailure> {
  const { scheme, port, user, pass } = visit.proxy;
  const login = user === null && pass === null ? null : { user: user ?? '', pass: pass ?? '' };
  if (scheme === 'http' || (scheme !== 'https' && !login)) return browse({ scheme, host: visit.address, port, login });

  const relay = await startRelay(visit, login, options);
  try {
    const outcome = await browse(relay.route);
    return outcome.loaded ? outcome : relay.explain(outcome);
  } finally {
    await relay.close();
  }
}
