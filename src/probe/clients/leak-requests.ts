// What both clients add to a reply that is a leak test.
import { portSuffixOf, underFreshName } from '../../judge/zone-names.js';
import type { ReadyJudge } from '../../judge/judge-pool.js';
import type { Target } from '../../net/connection.js';
import type { Observation } from '../record.js';

/** How the proxy is told of the judge. Null for any other request. */
export function leakTarget({ target, baseline, traces: { ipv6 } }: ReadyJudge, asked: string): Target | null {
  const zone = baseline.ours?.dnsZone;
  if (asked === 'dns' && zone) return underFreshName(target, zone);
  if (asked !== 'ipv6' || !ipv6) return null;
  return { ...target, host: ipv6, address: ipv6, authority: `[${ipv6}]${portSuffixOf(target)}` };
}

/** Finds what the same test shows without the proxy. */
export async function besideOurOwn(
  { baseline, traces }: ReadyJudge,
  asked: string,
  end: Observation['end'],
): Promise<Observation['end']> {
  if (end.kind !== 'response') return end;
  if (asked === 'ipv6') await traces.refreshIpv6();
  const zone = baseline.ours?.dnsZone;
  if (!end.askers?.length || !zone) return end;
  const own = await traces.lookUp(zone);
  return 'cause' in own ? end : { ...end, ownResolver: end.askers.some(({ ip }) => own.resolvers.includes(ip)) };
}
