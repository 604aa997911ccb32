// Whether a proxy carries a kind of request. `false` needs proof, and without it the answer is null.
import { excuseFor } from '../probe/controls.js';
import { commonest, PROOF, type Claim } from '../probe/proof.js';
import { wasCrowdedOut, withoutSlowness } from '../probe/queries.js';
import type { Observation } from '../probe/record.js';
import { provenIn } from '../probe/failure-runs.js';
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
  const proof = provenIn(record, claim, withoutSlowness(record, among(facts.counted)));
  // If the judge itself refused, or a forgery could not be confirmed, the proxy did carry the request.
  const [gotThrough] = having(failures, 'judge-error', 'changed', 'forged-certificate').filter(
    (failure) => excuseFor(record, failure)?.of !== 'host',
  );
  if (proof && !gotThrough) return { carries: false, failure: proof };
  return { carries: null, failure: gotThrough ?? commonest(failures).at(-1) };
}
