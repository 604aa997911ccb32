// The plan of a check: from what has happened so far to what happens next. It does no I/O and reads no clock.
import { REPLY } from '../../judge/request.js';
import { addressesIn } from '../../proxy/addresses.js';
import { counts, excuseFor, lacksJudgeControl, lacksOurSideControl } from '../controls.js';
import { hasSpoken, isAnswer, outcomeOf } from '../outcome.js';
import { responseOf, type CheckRecord, type Observation } from '../record.js';
import { openFailures, repliesIn } from '../queries.js';
import { examine } from './examination.js';
import { judgeControl } from './question.js';
import { search } from './search.js';
import type { ControlStep, PlanInput, Step } from './steps.js';

/** Requests stop here, which leaves room for the one that is under way. */
export const MAX_BYTES = 100_000;
const ENOUGH_BYTES = 76_000;
/** With this many failures of a judge in one round, it is better to come back later. */
const MOST_EXCUSES = 4;
const MOSTLY = 0.75;
/** An address in any of its usual spellings. */
const LIKE_AN_ADDRESS = /\d{1,3}([._-]\d{1,3}){3}|[\da-f]{8}|[\da-f]*:[\da-f]*:|%2e|^[\w+/]{10,}={0,2}$/i;

export function nextStep(situation: PlanInput): Step {
  const { record, pending, round } = situation;
  const thisRound = record.observations.filter(({ startMs }) => startMs >= round.startMs);
  const excuses = thisRound.flatMap((seen) => excuseFor(record, seen) ?? []);
  const answer = record.observations.find(isAnswer);
  const changed = record.observations.find((seen) => isConclusive(seen) && !excuseFor(record, seen));

  const mustWait = excuses.some(({ of }) => of !== 'judge') || excuses.length >= MOST_EXCUSES;
  // Requests overlap only in the search for a first answer.
  const isOvertaken = answer && pending.some(({ startMs }) => startMs < answer.endMs);
  if (pending.length > 0 && (isOvertaken || changed || mustWait)) return { kind: 'cancel-pending' };
  if (pending.length > 0 && answer) return { kind: 'wait', untilMs: Infinity };
  if (changed) return counts(record, changed) ? { kind: 'done' } : judgeControl(record, changed);
  if (mustWait) return { kind: 'postpone' };

  const next =
    round.bytes > ENOUGH_BYTES && pending.length === 0 ? null : answer ? examine(situation) : search(situation);
  if (next && typeof next === 'object') return next;
  if (next === 'no-judge' || (next === 'out-of-time' && excuses.length > 0)) return { kind: 'postpone' };
  return missingControl(record) ?? { kind: 'done' };
}

/** The next control that a verdict on this record would need. Ours comes first, since a judge cannot be asked without it. */
export function missingControl(record: CheckRecord): ControlStep | null {
  const failures = openFailures(record);
  // Nothing but the proxy can reject a login.
  if (repliesIn(record).length === 0 && failures.some((failure) => outcomeOf(failure) === 'login')) return null;
  const atRisk = failures.find((failure) => lacksOurSideControl(record, failure));
  if (atRisk) return ourSideControl(atRisk);
  const doubtful = failures.find((failure) => lacksJudgeControl(record, failure));
  return doubtful ? judgeControl(record, doubtful) : ownAddressControl(record);
}

/** Ports that never said a word are many, and rechecking them all would only add to our load. */
function ourSideControl(failure: Observation): ControlStep {
  const { startMs, endMs, silentMs = 0 } = failure;
  const onlyWaited = !hasSpoken(failure) && silentMs >= MOSTLY * (endMs - startMs);
  return { kind: 'control-our-side', startMs, endMs, onlyWaited };
}

/** One changed reply is enough, so nothing more is asked. */
function isConclusive(seen: Observation): boolean {
  return !seen.withoutLogin && ['changed', 'forged-certificate'].includes(outcomeOf(seen));
}

/** An address that a proxy has added may be ours, if ours has changed since the judge last told us. */
function ownAddressControl({ observations, controls, ownAddresses }: CheckRecord): ControlStep | null {
  const telling = observations.find((seen) => {
    const values = Object.values(responseOf(seen)?.added ?? {});
    const isKnown = values.flatMap(addressesIn).some((address) => ownAddresses.includes(address));
    return seen.client === 'socket' && !isKnown && values.some((value) => LIKE_AN_ADDRESS.test(value));
  });
  if (!telling || controls.some(({ judge, endMs }) => judge === telling.judge && endMs >= telling.endMs)) return null;
  return {
    kind: 'control-judge',
    judge: telling.judge,
    asked: REPLY,
    sinceMs: telling.endMs,
    notBeforeMs: telling.endMs,
  };
}
