// From what the trials showed to a verdict.
import { isIPv4 } from 'node:net';
import { exposureOf } from '../../judge/anonymity.js';
import { reachOf } from '../../proxy/addresses.js';
import { ProxyFailure } from '../../proxy/failure.js';
import { SCHEMES } from '../../proxy/proxy.js';
import { preferredScheme, type Result } from '../../result/result.js';
import type { Answer, Outcome } from './asking.js';
import type { Findings } from './detection.js';
import { isAnswer, outcomesOf, type Trial } from './trial.js';

export interface Conclusion {
  /** Null if the proxy is ok. */
  failure: ProxyFailure | null;
  /** A judge was away for part of the check, so another round would say more. */
  incomplete: boolean;
  fields: Partial<Result>;
}

export function conclude({ trials, localAddress }: Findings, ownAddresses: ReadonlySet<string>): Conclusion {
  const unsafe = trials.map(unsafeIn).find((failure) => failure !== undefined);
  const working = trials.filter((trial) => outcomesOf(trial).some(isAnswer));
  const protocols = SCHEMES.filter((scheme) => working.some(({ channel }) => channel.proxy.scheme === scheme));
  const chosen = working.find(({ channel }) => channel.proxy.scheme === preferredScheme(protocols));
  // A judge may see us over IPv4 while the proxy sees us over IPv6.
  const ours =
    localAddress && reachOf(localAddress) === 'public' ? new Set([...ownAddresses, localAddress]) : ownAddresses;
  const fields = chosen ? { protocols, ...describe(chosen, ours) } : {};

  if (unsafe) return { failure: unsafe, incomplete: false, fields: { ...fields, evidence: [unsafe.message] } };
  if (chosen) return { failure: null, incomplete: failuresIn(chosen).some(({ facts }) => facts.outage), fields };
  const failure = mostTelling(trials);
  return { failure, incomplete: failure.facts.outage ?? false, fields };
}

function unsafeIn(trial: Trial): ProxyFailure | undefined {
  const { channel, plain, further } = trial;
  const changed = failuresIn(trial).find((failure) => failure.unsafe);
  if (changed) return changed;

  // What is a mere web server anywhere else is a proxy that swaps pages, once it has shown that it is a proxy.
  const isProxy = outcomesOf(trial).some(isAnswer) || (channel.spoke && !channel.speaksHttp);
  const swapped = [plain, ...further].some((outcome) => outcome instanceof ProxyFailure && outcome.facts.foreign);
  return isProxy && swapped
    ? new ProxyFailure('tampered', "it served something else in place of the judge's reply")
    : undefined;
}

function describe(trial: Trial, ours: ReadonlySet<string>): Partial<Result> {
  const { channel, plain, tls, further } = trial;
  const answers = outcomesOf(trial).filter(isAnswer);
  const [first] = answers as [Answer, ...Answer[]];
  const exposures = answers.flatMap(({ echo, judge }) => {
    if (!echo) return [];
    const exposure = exposureOf(echo, judge.baseline.reading, ours);
    // A tunnel shows no headers of an HTTP proxy. It speaks for one that forwards nothing, and for no other.
    const blind = channel.speaksHttp && (judge.target.tls || !(isAnswer(plain) || refuses(plain)));
    return [blind && exposure.anonymity === 'elite' ? { anonymity: null, evidence: [] } : exposure];
  });
  const anonymity = (['transparent', 'anonymous', 'elite'] as const).find((level) =>
    exposures.some((seen) => seen.anonymity === level),
  );

  const evidence = [...(exposures.find((seen) => seen.anonymity === anonymity)?.evidence ?? [])];
  if (channel.distrust) evidence.push(`its own TLS certificate does not verify (${channel.distrust})`);
  if (
    !answers.some(({ judge }) => judge.baseline.echoes || judge.target.tls || judge.baseline.reading.kind === 'trace')
  ) {
    evidence.push('the judge repeats no fresh value, so a replayed reply would go unseen');
  }
  const missed = further.find((outcome) => outcome instanceof ProxyFailure);
  if (missed) evidence.push(`a further request failed, so less was compared: ${missed.message}`);

  return {
    plainHttp: worked(plain),
    tunnel: worked(tls),
    exitIp: first.exit,
    rotating: rotates(answers, ours),
    latencyMs: first.latencyMs,
    anonymity: anonymity ?? null,
    evidence,
    geo: answers.find(({ exit, echo }) => exit === first.exit && echo?.reading.place)?.echo?.reading.place ?? null,
  };
}

function worked(outcome: Outcome | null): boolean | null {
  if (outcome instanceof ProxyFailure) return outcome.reason === 'judge' ? null : false;
  return outcome && true;
}

function refuses(outcome: Outcome | null): boolean {
  return (
    outcome instanceof ProxyFailure &&
    ['denied', 'not-a-proxy', 'reset'].includes(outcome.reason) &&
    !outcome.facts.upstream
  );
}

/** One exit for IPv4 and one for IPv6 is no rotation, nor is a judge that takes `X-Forwarded-For` for the caller. */
function rotates(answers: readonly Answer[], ours: ReadonlySet<string>): boolean | null {
  const exits = answers.map(({ exit }) => exit).filter((exit) => exit !== null);
  const others = exits.filter((exit) => !ours.has(exit));
  const differ = (family: string[]) => new Set(family).size > 1;
  return exits.length < 2
    ? null
    : differ(others.filter((exit) => isIPv4(exit))) || differ(others.filter((exit) => !isIPv4(exit)));
}

function mostTelling(trials: readonly Trial[]): ProxyFailure {
  const ranked = trials.flatMap((trial) => {
    const failures = failuresIn(trial);
    // With one kind of judge gone for good, what the other saw stands, unless it is a proxy that may serve just that kind.
    const choosy = trial.channel.spoke && !failures.some(({ facts }) => facts.foreign);
    return failures.map((failure) => ({ failure, rank: rank(failure, trial.channel.spoke, choosy) }));
  });
  return ranked.reduce((best, next) => (next.rank > best.rank ? next : best)).failure;
}

function rank({ reason, facts }: ProxyFailure, spoke: boolean, choosy: boolean): number {
  if (reason === 'auth') return 10;
  if (reason === 'judge') return facts.absent && !facts.outage && !choosy ? 0 : 9;
  if (facts.foreign) return 8;
  if (reason === 'denied') return 7;
  if (spoke) return facts.upstream || reason === 'not-a-proxy' ? 6 : 5;
  return reason === 'not-a-proxy' ? 4 : reason === 'tls' ? 1 : reason === 'timeout' ? 3 : 2;
}

function failuresIn(trial: Trial): ProxyFailure[] {
  return outcomesOf(trial).filter((outcome) => outcome instanceof ProxyFailure);
}
