// A failure counts only beside controls that worked. This file says which controls each failure needs.
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { outcomeOf, type Outcome } from './outcome.js';
import type { CheckRecord, Control, Observation } from './record.js';

const BROKEN: Outcome[] = ['dropped', 'cut', 'silent'];
const FROM_OUR_SIDE: Outcome[] = [...BROKEN, 'no-connection', 'no-route'];
const FROM_THE_JUDGE: Outcome[] = [
  ...(['changed', 'foreign', 'forged-certificate', 'forged-handshake'] as const),
  ...(['unreachable', 'limited', 'judge-error'] as const),
];

/** Whether every control that this failure needs is there, and worked. */
export function counts(record: CheckRecord, failure: Observation): boolean {
  return !excuseFor(record, failure) && !lacksJudgeControl(record, failure) && !lacksOurSideControl(record, failure);
}

/** A control which shows that something else than the proxy may have caused this failure. */
export function excuseFor(record: CheckRecord, failure: Observation): Control | undefined {
  if (record.controls.length === 0) return undefined;
  const failed = record.controls.find((control) => control.cause !== null && concerns(control, failure));
  if (failed || outcomeOf(failure) !== 'silent') return failed;

  const control = judgeControlFor(record, failure);
  const isSlow = control && control.endMs - control.startMs > record.timeoutMs / 2;
  return isSlow ? { ...control, cause: 'it takes over half of --timeout to answer' } : undefined;
}

export function lacksJudgeControl(record: CheckRecord, failure: Observation): boolean {
  return judgeMayCause(failure) && !judgeControlFor(record, failure) && !excuseFor(record, failure);
}

export function lacksOurSideControl(record: CheckRecord, failure: Observation): boolean {
  if (!FROM_OUR_SIDE.includes(outcomeOf(failure))) return false;
  const { startMs, endMs } = failure;
  const covers = (control: Control) =>
    control.of === 'our-side' && control.startMs <= startMs && control.endMs >= endMs;
  return !record.controls.some(covers) && !excuseFor(record, failure);
}

/** A direct request says something about a failure if it began after it, or in the second half of a long silence. */
export function earliestControlMs(failure: Observation): number {
  return outcomeOf(failure) === 'silent' ? Math.ceil((failure.startMs + failure.endMs) / 2) : failure.endMs;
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
  if (control.of === 'judge') return control.judge === failure.judge && judgeMayCause(failure);
  const outcome = outcomeOf(failure);
  // Neither our own trouble nor a busy host changes content.
  const isContent = ['answer', 'changed', 'forged-certificate'].includes(outcome);
  return control.of === 'host' ? !isContent : FROM_OUR_SIDE.includes(outcome) || outcome === 'out-of-sockets';
}

function judgeMayCause(failure: Observation): boolean {
  const { scheme, reached, end, withoutLogin } = failure;
  const outcome = outcomeOf(failure);
  if (withoutLogin) return false;
  if (FROM_THE_JUDGE.includes(outcome)) return true;
  // SOCKS4 has one reply for every failure, and a forwarded request may have been refused by the judge.
  if (outcome === 'denied' || outcome === 'unsupported') return end.kind === 'response' || scheme === 'socks4';
  const judgeWasNamedAt = scheme === 'socks5' ? 'greeting' : scheme === 'https' ? 'proxy-tls' : 'tcp';
  return BROKEN.includes(outcome) && hasReached(reached, judgeWasNamedAt);
}
