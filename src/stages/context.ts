import { isIP } from 'node:net';
import type { StageContext } from '../bus/stage.js';
import type { JudgePool } from '../judge/judge-pool.js';
import type { Barred, Network } from '../net/network.js';
import type { HostLimiter } from '../pacing/hosts.js';
import type { Monitor } from '../pacing/monitor.js';

/** What all checks of a stage share. */
export interface CheckContext {
  network: Network;
  pool: JudgePool;
  monitor: Monitor;
  /** One for all stages, since a gateway counts Chrome's connections together with the curl stage's. */
  hosts: HostLimiter;
  timeoutMs: number;
}

/** The addresses of a host that may be dialled. Other jobs overtake this one meanwhile. Throws if our resolver fails. */
export async function dialable(
  host: string,
  { network, pool }: CheckContext,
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
