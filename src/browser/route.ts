import { within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import type { PageFailure, Sighting, Visit } from './driver.js';
import { failureOf, PageError } from './probe/failures.js';
import { askForTunnel } from './relay/http.js';
import { startRelay, type RelayOptions } from './relay/relay.js';
import { dial, upstreamFor, type Upstream } from './relay/upstream.js';
import { unlessAborted } from './waiting.js';

const ASK_WHY_MS = 3000;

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
  signal: AbortSignal,
  browse: (route: Route) => Promise<Sighting | PageFailure>,
): Promise<Sighting | PageFailure> {
  const { scheme, port, user, pass } = visit.proxy;
  const login = user === null && pass === null ? null : { user: user ?? '', pass: pass ?? '' };
  if (scheme === 'http' || (scheme !== 'https' && !login)) {
    const outcome = await browse({ scheme, host: visit.address, port, login });
    if (outcome.loaded || !login || !outcome.detail.includes('ERR_TUNNEL_CONNECTION_FAILED')) return outcome;
    return (await whyNoTunnel(upstreamFor(visit, login, options.trust), signal)) ?? outcome;
  }

  const relay = await startRelay(visit, login, options);
  try {
    const outcome = await browse(relay.route);
    return outcome.loaded ? outcome : relay.explain(outcome);
  } finally {
    await relay.close();
  }
}

/** Chrome hides the status of a refused tunnel, and only that tells a wrong login from a rule. So we ask once more. */
async function whyNoTunnel(upstream: Upstream, signal: AbortSignal): Promise<PageFailure | null> {
  const asking = dial(upstream).then((socket) => askForTunnel(socket, upstream));
  try {
    await unlessAborted(within(ASK_WHY_MS, asking, null), signal);
    return null;
  } catch (error) {
    signal.throwIfAborted();
    return error instanceof PageError && ['auth', 'denied'].includes(error.reason) ? failureOf(error) : null;
  } finally {
    for (const attempt of upstream.attempts) attempt.end();
  }
}
