// Whether a proxy carries a kind of request. `false` needs proof, and without it the answer is null.
import { REPLY } from '../judge/request.js';
import { excuseFor } from '../probe/controls.js';
import { outcomeOf } from '../probe/outcome.js';
import type { Observation } from '../probe/record.js';
import { hasStalled, isSameQuestion, wasCrowdedOut } from '../probe/queries.js';
import { having, type Case } from './case.js';

/** An unsteady proxy breaks connections by chance, so it takes this many to show that it means to. */
const BREAKS = { dropped: 6, cut: 4 };

export interface Carried {
  carries: boolean | null;
  /** The failure that proves `false`, or that left the question open. */
  failure?: Observation;
}

export function carried(facts: Case, isOfKind: (seen: Observation) => boolean): Carried {
  const { record, replies } = facts;
  if (replies.some(isOfKind)) return { carries: true };
  const among = (failures: Observation[]) =>
    failures.filter((failure) => isOfKind(failure) && !wasCrowdedOut(record, failure));
  const [counted, failures] = [among(facts.counted), among(facts.failures)];
  // If the judge itself refused, the way to it was open.
  const [fromJudge] = having(failures, 'judge-error', 'limited');
  if (fromJudge) return { carries: null, failure: fromJudge };

  // A proxy that has simply gone away fails in these ways too.
  const whileAlive = counted.filter(
    ({ endMs, client }) =>
      client === 'chrome' || replies.some((reply) => reply.asked === REPLY && reply.startMs >= endMs),
  );
  const stalls = counted.filter((failure) => hasStalled(record, failure));
  const proof =
    having(counted, 'denied', 'unsupported', 'login', 'foreign')[0] ??
    (failsByChance(facts) ? undefined : having(counted, 'unreachable')[1]) ??
    (stalls.some((stall) => whileAlive.includes(stall)) ? stalls[1] : undefined) ??
    having(whileAlive, 'dropped')[BREAKS.dropped - 1] ??
    having(whileAlive, 'cut')[BREAKS.cut - 1] ??
    whileAlive.filter((failure) => outcomeOf(failure) === 'other-protocol')[1];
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
