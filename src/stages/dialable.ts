import { isIP } from 'node:net';
import type { StageContext } from '../bus/stage.js';
import type { ProxyFailure } from '../proxy/failure.js';
import type { Network } from '../proxy/network.js';

type Dialable = string[] | ProxyFailure;

/** The addresses of a host that may be dialled. Other jobs overtake this one while its name is looked up. */
export function dialable(host: string, network: Network, context: StageContext): Dialable | Promise<Dialable> {
  if (isIP(host)) return network.guard(host, [host]);
  return context.stepAside(network.resolver.resolve(host)).then((addresses) => network.guard(host, addresses));
}
