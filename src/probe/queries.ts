// What a record shows at a glance. Both the plan and the rules read it this way.
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { SCHEMES, type Scheme } from '../proxy/proxy.js';
import { preferredScheme } from '../result/result.js';
import { excuseFor, isSameQuestion } from './controls.js';
import { hasSpoken, isAnswer, outcomeOf } from './outcome.js';
import { PROOF, proofOf, type Claim } from './proof.js';
import { tookMs, type CheckRecord, type Observation, type Route } from './record.js';

/** A request that had this many times a reply's time, and still ran out, was not merely slow. */
const AMPLE_TIME = 3;

/** The judges' replies that came through. */
export function repliesIn({ observations }: CheckRecord): Observation[] {
  return observations.filter((seen) => seen.asked === REPLY && isAnswer(seen));
}

export function quickestMs(record: CheckRecord): number {
  return Math.min(...repliesIn(record).map(tookMs));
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

/** Whether a request ran out of time because nothing more came, and not because the proxy is slow. */
export function hasStalled(record: CheckRecord, failure: Observation): boolean {
  if (outcomeOf(failure) !== 'silent') return false;
  return (
    (failure.silentMs ?? 0) >= record.timeoutMs / 2 &&
    failure.endMs - failure.startMs >= AMPLE_TIME * quickestMs(record)
  );
}

/** What it takes to show that a proxy breaks the files on this route. */
export function brokenFileClaim(
  { observations }: CheckRecord,
  { scheme, route }: Pick<Observation, 'scheme' | 'route'>,
): Claim {
  const breaksReplies = observations.some(
    (seen) =>
      seen.scheme === scheme &&
      seen.route === route &&
      seen.asked === REPLY &&
      ['cut', 'dropped'].includes(outcomeOf(seen)),
  );
  return breaksReplies ? PROOF.brokenFileOfUnsteady : PROOF.brokenFile;
}

/** The failure which proves that a file of the test site never arrives. */
export function brokenFileIn(
  record: CheckRecord,
  holds = (seen: Observation) => !excuseFor(record, seen),
): Observation | undefined {
  const files = record.observations.filter(({ asked, route }) => asked !== REPLY && route !== 'tls');
  for (const failure of files.filter((file) => !isAnswer(file))) {
    const tries = files.filter((file) => isSameQuestion(file, failure));
    if (tries.some(isAnswer)) continue;
    const broken = tries.filter((one) => (outcomeOf(one) !== 'silent' || hasStalled(record, one)) && holds(one));
    const proof = proofOf(brokenFileClaim(record, failure), broken);
    if (proof) return proof;
  }
  return undefined;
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
 * The failures that a verdict may rest on: those that no later answer has made up for. Once a protocol works, the
 * port's reaction to the others says nothing.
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

/** A proxy that takes one connection at a time turns the second away, whatever it would say to it alone. */
export function wasCrowdedOut({ observations }: CheckRecord, failure: Observation): boolean {
  if (!['dropped', 'closed-port', 'denied'].includes(outcomeOf(failure))) return false;
  return observations.some(({ startMs, endMs }) => startMs < failure.startMs && endMs > failure.endMs);
}
