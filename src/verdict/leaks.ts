// The fields that come from the leak tests.
import { isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';
import { isAnswer } from '../probe/outcome.js';
import { measured, requestsIn, responseOf, type CheckRecord } from '../probe/record.js';
import type { Scheme } from '../proxy/proxy.js';
import type { Dns, Result, Untested } from '../result/result.js';
import { describe, NOT_ASKED } from './describe.js';

export function leakTestsIn(
  record: CheckRecord,
  scheme: Scheme,
): Pick<Result, 'dns' | 'exitIpv6'> & { untested: Untested } {
  const dns = dnsIn(record);
  const answers = requestsIn(record).filter((seen) => seen.scheme === scheme && isAnswer(seen));
  const exitIpv6 = answers.map((seen) => responseOf(seen)?.exit).find((exit) => exit && isIPv6(exit)) ?? null;
  const hasIpv6 = Object.values(record.judges).some((judge) => judge.hasIpv6) || measured(record, 'ipv6').length > 0;
  const untested = {
    ...(!dns && { dns: whyNoDns(record, scheme) }),
    ...(!exitIpv6 && hasIpv6 && { ipv6: whyNoIpv6(record, scheme) }),
  };
  return { dns, exitIpv6, untested };
}

export function dnsIn(record: CheckRecord): Dns | null {
  const { askers = [], ownResolver = null } = measured(record, 'dns').filter(isAnswer).map(responseOf).at(-1) ?? {};
  if (askers.length === 0) return null;
  const resolvers = askers.map(({ ip, subnet }) => ({ ip, country: null, asn: null, subnet }));
  const exits = requestsIn(record).flatMap((seen) => responseOf(seen)?.exit ?? []);
  const holdsAny = (subnet: string, addresses: readonly string[]) =>
    addresses.some((address) => isInside(address, subnet));
  // A subnet that holds the exit too may be the proxy's own.
  const ownSubnet = askers.some(
    ({ subnet }) => subnet && holdsAny(subnet, record.ownAddresses) && !holdsAny(subnet, exits),
  );
  return { resolvers, ours: ownResolver, ...(ownSubnet && { ownSubnet }) };
}

function whyNoDns(record: CheckRecord, scheme: Scheme): string {
  const last = measured(record, 'dns').at(-1);
  if (last)
    return isAnswer(last)
      ? 'the judge saw no look-up of the name'
      : `a name in the judge's zone failed: ${describe(last, record)}`;
  if (!Object.values(record.judges).some(({ hasZone }) => hasZone)) return 'the judge has no --dns-zone';
  return scheme === 'socks4' ? 'SOCKS4 carries no names' : NOT_ASKED;
}

function whyNoIpv6(record: CheckRecord, scheme: Scheme): string {
  const last = measured(record, 'ipv6').at(-1);
  if (!last)
    return scheme === 'socks4'
      ? 'SOCKS4 carries no IPv6'
      : "it carries no request that could name the judge's IPv6 address";
  return isAnswer(last)
    ? 'the judge showed no IPv6 caller'
    : `it did not reach the judge over IPv6: ${describe(last, record)}`;
}

function isInside(address: string, subnet: string): boolean {
  try {
    return ipaddr.parse(address).match(ipaddr.parseCIDR(subnet));
  } catch {
    // The subnet and the address are of different families.
    return false;
  }
}
