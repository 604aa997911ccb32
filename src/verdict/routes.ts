// Whether a proxy carries a kind of request. `false` needs proof, and without it the answer is null.
import { excuseFor, isSameQuestion } from '../probe/controls.js';
import { outcomeOf } from '../probe/outcome.js';
import { PROOF, proofOf, type Claim } from '../probe/proof.js';
import { hasStalled, wasCrowdedOut } from '../probe/queries.js';
import type { Observation } from '../probe/record.js';
import { having, type Case } from './case.js';

export interface Carried {
  carries: boolean | null;
  /** The failure that proves `false`, or that left the question open. */
  failure?: Observation;
}

export function carried(facts: Case, isOfKind: (seen: Observation) => boolean, claim: Claim = PROOF.noRoute): Carried {
  const { record, replies } = facts;
  if (replies.some(isOfKind)) return { carries: true };
  const among = (failures: Observation[]) =>
    failures.filter((failure) => isOfKind(failure) && !failure.withoutLogin && !wasCrowdedOut(record, failure));
  const failures = among(facts.failures);
  // If the judge itself refused, the way to it was open.
  const [fromJudge] = having(failures, 'judge-error', 'limited').filter(
    (failure) => excuseFor(record, failure)?.of !== 'host',
  );
  if (fromJudge) return { carries: null, failure: fromJudge };

  const isTelling = (failure: Observation) => {
    const outcome = outcomeOf(failure);
    if (outcome === 'unreachable') return !failsByChance(facts);
    if (outcome === 'silent' && !hasStalled(record, failure)) return false;
    // For Chrome, the curl stage has shown that the proxy is there.
    if (failure.client === 'chrome' || !claim.needsLaterAnswer?.includes(outcome)) return true;
    return replies.some((reply) => reply.startMs >= failure.endMs);
  };
  const proof = proofOf(claim, among(facts.counted).filter(isTelling));
  return proof ? { carries: false, failure: proof } : { carries: null, failure: failures.at(-1) };
}

/** A gateway with bad exits says that it cannot reach a judge, and then carries the very same request. */
function failsByChance({ record, replies }: Case): boolean {
  return having(record.observations, 'unreachable').some(
    (failure) =>
      !excuseFor(record, failure) &&
      replies.some(
        (reply) =>
          isSameQuestion(reply, failure) && reply.judge === failure.judge && reply.socksTarget === failure.socksTarget,
      ),
  );
}
