import { excuseFor } from './controls.js';
import { isAnswer, outcomeOf, type Outcome } from './outcome.js';
import { responseOf, type CheckRecord, type Observation } from './record.js';
import { isSameQuestion, openFailures } from './queries.js';

/** The ways in which a gateway that is full turns a connection away, the most telling first. */
const REFUSING: Outcome[] = ['login', 'denied', 'limited', 'unreachable', 'dropped'];
/** These are the usual ends of a dead port, so they suggest overload only at a port that has served. */
const IGNORING: Outcome[] = ['closed-port', 'no-connection', 'silent', 'other-protocol'];

/** The failures that a busy host may have caused, and a text that is equal for equal refusals. */
export function refusalIn(
  record: CheckRecord,
  portHasServed: boolean,
): { text: string; failures: Observation[] } | null {
  const outcomes = portHasServed ? [...REFUSING, ...IGNORING] : REFUSING;
  const failures = openFailures(record).filter(
    (failure) =>
      (outcomes.includes(outcomeOf(failure)) || mayBeTheGateway(failure)) &&
      !excuseFor(record, failure) &&
      !record.observations.some((seen) => isAnswer(seen) && isSameQuestion(seen, failure)),
  );
  const [first] = failures.toSorted((a, b) => outcomes.indexOf(outcomeOf(a)) - outcomes.indexOf(outcomeOf(b)));
  return first ? { text: `${first.route} ${outcomeOf(first)} ${responseOf(first)?.status ?? ''}`, failures } : null;
}

/** A 429 or 503 to Chrome's plain request is put down to the judge, but a full gateway answers in the same way. */
function mayBeTheGateway(failure: Observation): boolean {
  return failure.client === 'chrome' && failure.route === 'forward' && outcomeOf(failure) === 'judge-error';
}
