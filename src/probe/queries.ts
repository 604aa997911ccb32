// What a record shows at a glance. Both the plan and the rules read it this way.
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { SCHEMES, type Scheme } from '../proxy/proxy.js';
import { preferredScheme } from '../result/result.js';
import { excuseFor, isSameQuestion } from './controls.js';
import { hasSpoken, isAnswer, outcomeOf, type Outcome } from './outcome.js';
import { mayBeChance, PROOF, type Claim } from './proof.js';
import {
  isLeakTest,
  requestsIn,
  responseOf,
  tookMs,
  type CheckRecord,
  type Observation,
  type Route,
} from './record.js';
import { provenIn } from './failure-runs.js';
import { standInOf } from './tampering.js';

/** A request that timed out after this many times a reply's time has stalled, and was not merely slow. */
export const AMPLE_TIME = 3;
const CROWDED_OUT: Outcome[] = ['dropped', 'closed-port', 'denied', 'limited', 'login', 'unreachable'];

/** The judges' replies that came through. */
export function repliesIn({ observations }: CheckRecord): Observation[] {
  return observations.filter((seen) => seen.asked === REPLY && isAnswer(seen));
}

/** The replies that the latency is taken from: those on a new connection, and without TLS if there are any. */
export function timedReplies(record: CheckRecord, scheme: Scheme | undefined): Observation[] {
  const fresh = repliesIn(record).filter((reply) => reply.scheme === scheme && !reply.reused);
  const plain = fresh.filter(({ route }) => route !== 'tls');
  return plain.length > 0 ? plain : fresh;
}

export function quickestMs(record: CheckRecord): number {
  return Math.min(...repliesIn(record).map(tookMs));
}

/** Zero if nothing has been answered. */
export function slowestMs({ observations }: CheckRecord): number {
  return Math.max(0, ...observations.filter(isAnswer).map(tookMs));
}

export function workingSchemes(record: CheckRecord): Scheme[] {
  const answers = repliesIn(record);
  return SCHEMES.filter((scheme) => answers.some((answer) => answer.scheme === scheme));
}

/** The protocol that the Result's URL names, and that is examined in full. */
export function mainScheme(record: CheckRecord): Scheme | undefined {
  return preferredScheme(workingSchemes(record));
}

/** The route on which a plain judge has answered. */
export function plainRouteOf({ observations }: CheckRecord, scheme: Scheme): Route | undefined {
  const answers = observations.filter((seen) => seen.scheme === scheme && isAnswer(seen));
  return (['forward', 'tunnel'] as const).find((route) => answers.some((answer) => answer.route === route));
}

export function hasTunnelled({ observations }: CheckRecord): boolean {
  return observations.some(({ route, reached }) => route !== 'forward' && hasReached(reached, 'tunnel'));
}

/** Leaves out the requests that ran out of time because the proxy is slow, and not because nothing more came. */
export function withoutSlowness(record: CheckRecord, failures: readonly Observation[]): Observation[] {
  const isSilent = (failure: Observation) => outcomeOf(failure) === 'silent';
  const hasStalled = ({ startMs, endMs, silentMs = 0 }: Observation) =>
    silentMs >= Math.min(record.timeoutMs, endMs - startMs) / 2 && endMs - startMs >= AMPLE_TIME * quickestMs(record);
  // Tries with a shortened deadline count only if another try had the full one.
  const hadTime = failures.some(
    (one) => isSilent(one) && hasStalled(one) && (one.silentMs ?? 0) >= record.timeoutMs / 2,
  );
  return failures.filter((failure) => !isSilent(failure) || (hadTime && hasStalled(failure)));
}

/** Whether we hung up on a request because one that began long after it was answered first. */
export function wasOvertaken({ observations }: CheckRecord, seen: Observation): boolean {
  if (seen.end.kind !== 'cancelled') return false;
  return observations.some(
    (other) =>
      other.scheme === seen.scheme &&
      other.startMs > seen.startMs &&
      other.endMs <= seen.endMs &&
      isAnswer(other) &&
      tookMs(seen) >= AMPLE_TIME * tookMs(other),
  );
}

/** Whether a request has hung, in a protocol that may work. */
export function hasHung(record: CheckRecord): boolean {
  const hung = requestsIn(record).filter(
    (seen) => !isLeakTest(seen.asked) && (outcomeOf(seen) === 'silent' || wasOvertaken(record, seen)),
  );
  if (hung.length === 0) return false;
  const working = workingSchemes(record);
  return hung.some((seen) => (working.length === 0 || working.includes(seen.scheme)) && !excuseFor(record, seen));
}

type Holds = (seen: Observation) => boolean;

/** The failure which proves that a file of the test site never arrives. */
export function brokenFileIn(
  record: CheckRecord,
  holds: Holds = (seen) => !excuseFor(record, seen),
): Observation | undefined {
  return missingFiles(record, holds)
    .map((failures) => provenIn(record, PROOF.brokenFile, withoutSlowness(record, failures)))
    .find(Boolean);
}

/** The failure which proves that something harmful stands in for a file every time. */
export function replacedFileIn(
  record: CheckRecord,
  holds: Holds = (seen) => !excuseFor(record, seen),
): Observation | undefined {
  for (const failures of missingFiles(record, holds)) {
    const standIns = failures.filter((failure) => standInOf(responseOf(failure)));
    if (standIns.length === 0 || !provenIn(record, PROOF.replacedFile, failures)) continue;
    const telling = failures.filter((failure) => !alsoComesByChance(record, failure));
    const isUsual = telling.length > 0 && telling.filter((one) => standIns.includes(one)).length >= telling.length / 2;
    if (isUsual || standIns.length === failures.length) return standIns.at(-1);
  }
  return undefined;
}

/** Whether a request that has passed at another time has failed in the same way. */
function alsoComesByChance({ observations }: CheckRecord, failure: Observation): boolean {
  const isAlike = (seen: Observation) =>
    outcomeOf(seen) === outcomeOf(failure) && responseOf(seen)?.status === responseOf(failure)?.status;
  return observations.some(
    (seen) => isAlike(seen) && observations.some((other) => isAnswer(other) && isSameQuestion(other, seen)),
  );
}

/** For each file that was asked for and has not arrived, its failures. */
function missingFiles({ observations }: CheckRecord, holds: Holds): Observation[][] {
  const files = observations.filter(({ asked, route }) => asked !== REPLY && route !== 'tls');
  const failures = files.filter(
    (file) =>
      mayBeChance(file) && !files.some((other) => isSameQuestion(other, file) && isAnswer(other)) && holds(file),
  );
  const firsts = failures.filter((one, at) => failures.findIndex((other) => isSameQuestion(other, one)) === at);
  return firsts.map((first) => failures.filter((failure) => isSameQuestion(failure, first)));
}

/** The failures in a protocol that had worked, since the last answer and a greeting that the port did not understand. */
export function failuresSinceWrongGreeting(record: CheckRecord): Observation[] {
  const working = workingSchemes(record);
  const since = record.observations.slice(record.observations.findLastIndex(isAnswer) + 1);
  const greeting = since.findIndex((seen) => !working.includes(seen.scheme) && !hasSpoken(seen));
  if (greeting < 0) return [];
  const replies = repliesIn(record);
  return since
    .slice(greeting)
    .filter((seen) => replies.some((reply) => isSameQuestion(reply, seen) && reply.socksTarget === seen.socksTarget));
}

/**
 * The failures that a verdict may rest on: those whose question got no answer later. Once a protocol works, failures in
 * the other protocols are left out.
 */
export function openFailures(record: CheckRecord): Observation[] {
  const { observations, measurements = [] } = record;
  const working = workingSchemes(record);
  const open = observations.filter((seen, at) => {
    const outcome = outcomeOf(seen);
    if (outcome === 'answer' || outcome === 'abandoned') return false;
    if (isForgery(seen)) return true;
    if (working.length > 0 && !working.includes(seen.scheme)) return false;
    const isMadeUpBy = (later: Observation) =>
      isAnswer(later) &&
      isSameQuestion(later, seen) &&
      later.judge === seen.judge &&
      later.socksTarget === seen.socksTarget;
    return !observations.slice(at + 1).some(isMadeUpBy);
  });
  // A `--reach` host may refuse our TLS version for a proxy's address alone.
  return [...open, ...measurements.filter((seen) => isForgery(seen) && outcomeOf(seen) !== 'forged-handshake')];
}

function isForgery(seen: Observation): boolean {
  const { provenBy }: Claim = PROOF.unsafe;
  return provenBy.includes(outcomeOf(seen));
}

/** A proxy that allows one connection at a time refuses a second, so that refusal says nothing about the request. */
export function wasCrowdedOut({ observations }: CheckRecord, failure: Observation): boolean {
  if (!CROWDED_OUT.includes(outcomeOf(failure))) return false;
  return observations.some(({ startMs, endMs }) => startMs < failure.startMs && endMs > failure.endMs);
}
