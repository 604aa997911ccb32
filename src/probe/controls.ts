// A failure counts only beside controls that worked. This file matches a record's controls with its failures.
import { REPLY } from '../judge/request.js';
import { outcomeOf } from './outcome.js';
import { CONTROLS, PROOF } from './proof.js';
import { isLeakTest, isMeasurement, type CheckRecord, type Control, type Observation } from './record.js';

/** Whether every control that this failure needs is there, and worked. */
export function counts(record: CheckRecord, failure: Observation): boolean {
  return !excuseFor(record, failure) && !lacksJudgeControl(record, failure) && !lacksOurSideControl(record, failure);
}

/** A control which shows that something else than the proxy may have caused this failure. */
export function excuseFor(record: CheckRecord, failure: Observation): Control | undefined {
  if (record.controls.length === 0) return undefined;
  const failed = record.controls.find(
    (control) => control.cause !== null && concerns(control, failure) && !isRefuted(record, control, failure),
  );
  if (failed || outcomeOf(failure) !== 'silent') return failed;

  const control = judgeControlFor(record, failure);
  const isSlow = control && control.endMs - control.startMs > record.timeoutMs / 2;
  return isSlow ? { ...control, cause: 'it takes over half of --timeout to answer' } : undefined;
}

export function lacksJudgeControl(record: CheckRecord, failure: Observation): boolean {
  return judgeMayCause(failure) && !judgeControlFor(record, failure) && !excuseFor(record, failure);
}

export function lacksOurSideControl(record: CheckRecord, failure: Observation): boolean {
  if (!CONTROLS.ourSide.includes(outcomeOf(failure))) return false;
  const { startMs, endMs } = failure;
  const covers = (control: Control) =>
    control.of === 'our-side' && control.startMs <= startMs && control.endMs >= endMs;
  return !record.controls.some(covers) && !excuseFor(record, failure);
}

/** A direct request vouches for a failure only if it began after the failure, or in the second half of a long silence. */
export function earliestControlMs(failure: Observation): number {
  return outcomeOf(failure) === 'silent' ? Math.ceil((failure.startMs + failure.endMs) / 2) : failure.endMs;
}

export function isSameQuestion(a: Observation, b: Observation): boolean {
  return a.scheme === b.scheme && a.route === b.route && a.asked === b.asked;
}

/** The same question, put to the same judge in the same way. */
export function isSameRequest(a: Observation, b: Observation): boolean {
  return (
    isSameQuestion(a, b) && a.judge === b.judge && a.socksTarget === b.socksTarget && a.withoutLink === b.withoutLink
  );
}

function judgeControlFor({ controls }: CheckRecord, failure: Observation): Control | undefined {
  return controls.find(
    ({ of, judge, asked = REPLY, startMs, cause }) =>
      of === 'judge' &&
      cause === null &&
      judge === failure.judge &&
      asked === failure.asked &&
      startMs >= earliestControlMs(failure),
  );
}

function concerns(control: Control, failure: Observation): boolean {
  if (control.startMs > failure.endMs || control.endMs < failure.startMs) return false;
  const outcome = outcomeOf(failure);
  // The `port` control is about the proxy's port and not about one failure, so it has a rule of its own.
  if (control.of === 'port') return false;
  if (control.of === 'our-side') return CONTROLS.ourSide.includes(outcome) || outcome === 'out-of-sockets';
  // A WebSocket or a datagram may fail at a judge whose replies are fine.
  if (isMeasurement(control.asked) && control.asked !== failure.asked) return false;
  if (control.of === 'judge') return control.judge === failure.judge && judgeMayCause(failure);
  // A busy host changes no content, and each measurement has a control of its own.
  const isContent = ['answer', 'changed', 'forged-certificate'].includes(outcome);
  return !isContent && isMeasurement(control.asked) === isMeasurement(failure.asked);
}

/**
 * A failure that repeats in the recheck was not caused by our load, so the first one counts after all. That matters for
 * a silence, which costs a whole deadline, and for a sample, whose absence would raise the success rate.
 */
function isRefuted(record: CheckRecord, control: Control, failure: Observation): boolean {
  if (control.of !== 'host') return false;
  if (failure.asked === 'sample')
    return record.controls.some(
      ({ of, asked, cause, startMs }) =>
        of === 'host' && asked === 'sample' && cause === null && startMs > control.endMs,
    );
  if (outcomeOf(failure) !== 'silent') return false;
  const later = record.observations.filter((seen) => seen.startMs > control.endMs && isSameQuestion(seen, failure));
  return (
    later.every((seen) => outcomeOf(seen) !== 'answer') &&
    later.some((seen) => outcomeOf(seen) === 'silent' && !excuseFor(record, seen))
  );
}

function judgeMayCause(failure: Observation): boolean {
  const { scheme, asked, reached, end, withoutLogin } = failure;
  const outcome = outcomeOf(failure);
  if (withoutLogin || (isLeakTest(asked) && !PROOF.unsafe.provenBy.some((forgery) => forgery === outcome)))
    return false;
  if (CONTROLS.judge.includes(outcome)) return true;
  // SOCKS4 has one reply for every failure, and a forwarded request may have been refused by the judge.
  if (outcome === 'denied' || outcome === 'unsupported') return end.kind === 'response' || scheme === 'socks4';
  // Chrome does not say how far a WebSocket got.
  return CONTROLS.judgeOnceOpen.includes(outcome) && (asked === 'socket' || reached !== 'nothing');
}
