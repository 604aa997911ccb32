// Which judge a question is put to, and how a SOCKS proxy is told its name.
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Scheme } from '../../proxy/proxy.js';
import { hasSpoken, isAnswer, outcomeOf } from '../outcome.js';
import { isSocks, type Observation, type Route } from '../record.js';
import type { JudgeChoice, PlanInput } from './steps.js';

export interface Variant {
  judge: string;
  up: boolean;
  socksTarget?: SocksTarget;
  /** How often the question has failed in just this way. */
  failures: number;
}

interface Wanted {
  scheme: Scheme;
  route: Route;
  asked?: string;
  judges?: (name: string) => boolean;
  host?: string;
  socksTarget?: SocksTarget;
}

const BRISK_MS = 500;

/** The ways to put a question, the best first: what has not failed, at a judge that is steady and proves much. */
export function variantsOf({ record, judges, pending }: PlanInput, wanted: Wanted, failures: Observation[]): Variant[] {
  const { scheme, route, asked, host } = wanted;
  const earlier = record.observations.filter((seen) => seen.scheme === scheme && outcomeOf(seen) !== 'abandoned');
  if (host !== undefined) {
    return socksTargetsFor(wanted, asked !== 'udp', earlier)
      .map((socksTarget) => {
        const same = failures.filter((failure) => failure.socksTarget === socksTarget).length;
        return { judge: host, up: true, socksTarget, failures: same };
      })
      .sort((a, b) => a.failures - b.failures);
  }
  const suitable = judges.filter((judge) => judge.tls === (route === 'tls') && (wanted.judges?.(judge.name) ?? true));
  // A second request beside a silent one goes to another judge, if there is one.
  if (pending.some((other) => other.scheme === scheme && other.route === route))
    suitable.push(...suitable.splice(0, 1));

  const ranked = suitable.flatMap((judge) => {
    const there = earlier.filter((seen) => seen.judge === judge.name);
    const refusesUs = there.some(hasSpoken) && !there.some(isAnswer);
    return socksTargetsFor(wanted, judge.named, earlier).map((socksTarget) => {
      const withTarget = failures.filter((failure) => failure.socksTarget === socksTarget);
      const same = withTarget.filter((failure) => failure.judge === judge.name).length;
      const rank = [
        same,
        Number(refusesUs),
        withTarget.length,
        Number(judge.failedRecently),
        -strengthOf(judge),
        Number(judge.delayMs > BRISK_MS),
        there.length,
      ];
      return { judge: judge.name, up: judge.up, socksTarget, failures: same, rank };
    });
  });
  return ranked.sort((a, b) => a.rank.map((value, at) => value - (b.rank[at] ?? 0)).find((gap) => gap !== 0) ?? 0);
}

/** How much a judge's reply can show. */
export function strengthOf({ ours, headers, provesFresh }: JudgeChoice): number {
  return Number(ours) * 4 + Number(headers !== 'none') * 2 + Number(provesFresh);
}

/**
 * Clients give SOCKS5 a name and SOCKS4 an address. Some proxies take only the other form, which is then used
 * throughout.
 */
function socksTargetsFor(
  { scheme, socksTarget }: Wanted,
  hasName: boolean,
  earlier: Observation[],
): (SocksTarget | undefined)[] {
  if (socksTarget) return [socksTarget];
  if (!isSocks(scheme) || !hasName) return [undefined];
  const known = earlier.find((seen) => isAnswer(seen) && seen.socksTarget)?.socksTarget;
  return known ? [known] : scheme === 'socks5' ? ['name', 'address'] : ['address', 'name'];
}
