// What a record shows at a glance. Both the plan and the rules read it this way.
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { SCHEMES, type Scheme } from '../proxy/proxy.js';
import { preferredScheme } from '../result/result.js';
import { excuseFor } from './controls.js';
import { isAnswer, outcomeOf } from './outcome.js';
import type { CheckRecord, Observation, Route } from './record.js';

/** A request that had this many times a reply's time, and still ran out, was not merely slow. */
const AMPLE_TIME = 3;
const MANY_DROPS = 8;

/** The judges' replies that came through. */
export function repliesIn({ observations }: CheckRecord): Observation[] {
  return observations.filter((seen) => seen.asked === REPLY && isAnswer(seen));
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
  const quickestMs = Math.min(...repliesIn(record).map(({ startMs, endMs }) => endMs - startMs));
  return (failure.silentMs ?? 0) >= record.timeoutMs / 2 && failure.endMs - failure.startMs >= AMPLE_TIME * quickestMs;
}

/** The failures of a part that never arrived: it was cut or stalled twice, or dropped every time. */
export function brokenPartOf(
  record: CheckRecord,
  holds = (seen: Observation) => !excuseFor(record, seen),
): Observation[] | undefined {
  const parts = record.observations.filter(({ asked, route }) => asked !== REPLY && route !== 'tls');
  for (const failure of parts.filter((part) => !isAnswer(part))) {
    const tries = parts.filter((part) => isSameQuestion(part, failure));
    if (tries.some(isAnswer)) continue;
    const broken = tries.filter((one) => (outcomeOf(one) === 'cut' || hasStalled(record, one)) && holds(one));
    const dropped = tries.filter((one) => outcomeOf(one) === 'dropped' && holds(one));
    if (broken.length >= 2 || dropped.length >= MANY_DROPS) return [...dropped, ...broken];
  }
  return undefined;
}

/**
 * The failures that a verdict may rest on: those that no later answer has made up for. Once a protocol works, the
 * port's reaction to the others says nothing.
 */
export function openFailures(record: CheckRecord): Observation[] {
  const { observations } = record;
  const working = workingSchemes(record);
  return observations.filter((seen, at) => {
    const outcome = outcomeOf(seen);
    if (outcome === 'answer' || outcome === 'abandoned') return false;
    if (['changed', 'foreign', 'forged-certificate', 'forged-handshake'].includes(outcome)) return true;
    if (working.length > 0 && !working.includes(seen.scheme)) return false;
    const isMadeUpBy = (later: Observation) =>
      isAnswer(later) &&
      isSameQuestion(later, seen) &&
      later.judge === seen.judge &&
      later.socksTarget === seen.socksTarget;
    return !observations.slice(at + 1).some(isMadeUpBy);
  });
}

export function isSameQuestion(a: Observation, b: Observation): boolean {
  return a.scheme === b.scheme && a.route === b.route && a.asked === b.asked;
}

/** A proxy that takes one connection at a time turns the second away, whatever it would say to it alone. */
export function wasCrowdedOut({ observations }: CheckRecord, failure: Observation): boolean {
  if (!['dropped', 'closed-port', 'denied'].includes(outcomeOf(failure))) return false;
  return observations.some(({ startMs, endMs }) => startMs < failure.startMs && endMs > failure.endMs);
}
