// How often a working proxy fails.
import { excuseFor, isSameQuestion } from '../probe/controls.js';
import { hasSpoken, isAnswer } from '../probe/outcome.js';
import { isFailedRequest } from '../probe/proof.js';
import { failuresSinceWrongGreeting, wasCrowdedOut, wasOvertaken } from '../probe/queries.js';
import { isKnownToCarry, type CheckRecord, type Observation } from '../probe/record.js';
import type { Requests, Samples } from '../result/result.js';
import { formatShare } from '../result/units.js';
import { having } from './case.js';

/** The requests of the kinds that it carries, samples included, and the lines of evidence for those that failed. */
export function requestsOf(record: CheckRecord, samples?: Samples | null): { requests: Requests; notes: string[] } {
  const answers = record.observations.filter(isAnswer);
  const afterGreeting = failuresSinceWrongGreeting(record);
  // Failures on a route that the proxy does not carry, or for a file or a judge that it blocks, are policy and not
  // flakiness.
  const isCarried = (seen: Observation) =>
    isKnownToCarry(record, seen.scheme, seen.route) ||
    (answers.some((answer) => isSameQuestion(answer, seen) && isPutAlike(answer, seen)) &&
      (!hasSpoken(seen) || answers.some(({ judge }) => judge === seen.judge)));
  const failures = record.observations.filter(
    (seen) =>
      (isFailedRequest(seen) || wasOvertaken(record, seen)) &&
      isCarried(seen) &&
      !excuseFor(record, seen) &&
      !wasCrowdedOut(record, seen) &&
      !afterGreeting.includes(seen),
  );

  const tried = answers.length + failures.length + (samples?.tried ?? 0);
  const failed = failures.length + (samples ? samples.tried - samples.succeeded : 0);
  const connections = [...answers, ...failures].filter(({ reused }) => !reused);
  const drops = having(connections, 'dropped', 'cut', 'closed-port').length;
  const notes = [
    ...(drops > 0 ? [`it dropped ${drops} of ${connections.length} connections`] : []),
    ...(failed > drops ? [`${failed} of ${tried} requests through it failed (${formatShare(failed, tried)})`] : []),
  ];
  return { requests: { tried, failed }, notes };
}

function isPutAlike(answer: Observation, seen: Observation): boolean {
  return answer.socksTarget === seen.socksTarget && (!answer.withoutLink || seen.withoutLink === true);
}
