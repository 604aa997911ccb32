import { isIP } from 'node:net';
import type { StageContext } from '../bus/stage.js';
import type { ProxyFailure } from '../proxy/failure.js';
import type { Network } from '../proxy/network.js';

/** The addresses of a host that may be dialled. Other jobs overtake this one while its name is looked up. */
export async function dialable(
  host: string,
  network: Network,
  context: StageContext,
): Promise<string[] | ProxyFailure> {
  return network.guard(host, isIP(host) ? [host] : await context.stepAside(network.resolver.resolve(host)));
}
