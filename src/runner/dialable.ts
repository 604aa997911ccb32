import { isIP } from 'node:net';
import type { StageContext } from '../bus/stage.js';
import type { Barred } from '../net/network.js';
import type { ControlTargets } from '../probe/control-targets.js';

/** The addresses of a host that may be dialled. Other jobs overtake this one meanwhile. Throws if our resolver fails. */
export async function dialable(
  host: string,
  { network, pool }: ControlTargets,
  job: StageContext,
): Promise<string[] | Barred> {
  if (isIP(host)) return network.guard(host, [host]);
  const lookUp = async () => {
    const addresses = await network.resolver.resolve(host);
    const knownName = pool.judges.find(({ baseline, target }) => baseline && !isIP(target.host))?.target.host;
    if (addresses.length === 0) await network.resolver.confirmDenial(host, knownName);
    return addresses;
  };
  return network.guard(host, await job.stepAside(lookUp()));
}
