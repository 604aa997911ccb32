// The failures that our own load on a proxy's host may have caused.
import { SOCKS5_REPLY } from '../net/socks.js';
import { excuseFor, isSameQuestion } from './controls.js';
import { isAnswer, outcomeOf } from './outcome.js';
import { CONTROLS } from './proof.js';
import { openFailures } from './queries.js';
import { isMeasurement, responseOf, type CheckRecord, type Observation } from './record.js';

export interface Refusal {
  /** A text that is equal for equal refusals. */
  text: string;
  startMs: number;
  /** Other checks at the host matter from this time on. */
  loadMattersMs: number;
}

const NEVER_FROM_LOAD: number[] = [SOCKS5_REPLY.commandNotSupported, SOCKS5_REPLY.addressTypeNotSupported];

/** The refusals that a verdict would rest on, and that no control of the host has cleared yet. */
export function refusalIn(record: CheckRecord, portHasServed: boolean): Refusal | null {
  const isUnanswered = (failure: Observation) =>
    !record.observations.some((seen) => seen.endMs >= failure.endMs && isAnswer(seen) && isSameQuestion(seen, failure));
  const failures = openFailures(record).filter(
    (failure) =>
      mayBeOverload(failure, portHasServed) &&
      isUnanswered(failure) &&
      !excuseFor(record, failure) &&
      !isCleared(record, failure),
  );
  return failures.length > 0 ? refusalOf(failures) : null;
}

export function refusalOf(failures: readonly Observation[]): Refusal {
  const order = [...CONTROLS.host, ...CONTROLS.hostOnceServed];
  const [first] = failures.toSorted((a, b) => order.indexOf(outcomeOf(a)) - order.indexOf(outcomeOf(b)));
  // If there were several silences, it is enough that the last one ran alone at the host.
  const isRepeated = (failure: Observation) =>
    outcomeOf(failure) === 'silent' &&
    failures.some((later) => later.startMs >= failure.endMs && isSameQuestion(later, failure));
  return {
    text: first
      ? `${isMeasurement(first.asked) ? first.asked : first.route} ${outcomeOf(first)} ${responseOf(first)?.status ?? ''}`
      : '',
    startMs: Math.min(...failures.map(({ startMs }) => startMs)),
    loadMattersMs: Math.min(...failures.filter((failure) => !isRepeated(failure)).map(({ startMs }) => startMs)),
  };
}

export function mayBeOverload(failure: Observation, portHasServed: boolean): boolean {
  const { end } = failure;
  const outcome = outcomeOf(failure);
  if (end.kind === 'socks' && end.version === 5 && NEVER_FROM_LOAD.includes(end.code)) return false;
  // A 429 or 503 to Chrome's plain request is put down to the judge, but a full gateway answers in the same way.
  if (outcome === 'judge-error') return failure.client === 'chrome' && failure.route === 'forward';
  return CONTROLS.host.includes(outcome) || (portHasServed && CONTROLS.hostOnceServed.includes(outcome));
}

export function isCleared({ controls }: CheckRecord, { startMs, endMs }: Observation): boolean {
  return controls.some(
    (control) =>
      control.of === 'host' && control.cause === null && control.startMs <= startMs && control.endMs >= endMs,
  );
}
