// The plan of a check: from what has happened so far to what happens next. It does no I/O and reads no clock.
import { DEADLINES, ROUNDS, SHORTEST_TRY_SHARE, spentMs } from '../budget.js';
import { counts, excuseFor } from '../controls.js';
import { isAnswer, outcomeOf } from '../outcome.js';
import { isMeasurement, requestsIn, type Halt, type Observation } from '../record.js';
import { hostControl, judgeControl, missingControl, portControl, urgentControl } from './missing-controls.js';
import { besideHung, ofSameQuestion, WAIT } from './overlap.js';
import type { PlanInput, Questions, Step } from './steps.js';

export function nextStep(input: PlanInput, questions: Questions): Step {
  const { record, pending, round } = input;
  const excuses = record.observations.filter((seen) => seen.startMs >= round.startMs && excuseFor(record, seen));
  const answer = record.observations.findLast(isAnswer);
  const forgery = requestsIn(record).find((seen) => isConclusive(seen) && !excuseFor(record, seen));
  const mustWait =
    excuses.length >= ROUNDS.mostExcuses ||
    record.controls
      .slice(round.controlsBefore)
      .some(({ of, cause }) => (of === 'our-side' || of === 'host') && cause !== null);

  const lastAnswerMs = Math.max(answer?.endMs ?? -1, record.measurements?.findLast(isAnswer)?.endMs ?? -1);
  const isOvertaken = pending.some(({ startMs }) => startMs < lastAnswerMs);
  if (pending.length > 0 && (isOvertaken || forgery || mustWait)) return { kind: 'cancel-pending' };
  if (pending.length > 0 && !questions.mayOverlap) return WAIT;
  if (pending.length > 0 && answer) return besideHung(input, () => ofSameQuestion(input, questions.next(input)));
  if (forgery)
    return counts(record, forgery) ? (portControl(input) ?? { kind: 'done' }) : judgeControl(record, forgery);
  if (mustWait) return postpone(input);

  const next = urgentControl(record) ?? questions.next(input);
  if (next && typeof next === 'object') return next;
  if (next === 'no-judge') return postpone(input, { by: 'judge', cause: 'a judge that it needs kept failing' });
  if (next === 'out-of-time' && excuses.length > 0) return postpone(input);
  const hasLostTheJudges =
    !input.judges.some(({ up }) => up) && record.controls.some(({ of, cause }) => of !== 'port' && cause !== null);
  return lastControl(input) ?? (hasLostTheJudges ? postpone(input) : { kind: 'done' });
}

/** If the trouble has lasted too long, the check ends with what it has. */
function postpone(input: PlanInput, halted?: Halt): Step {
  const { record, round, judges } = input;
  const hasTime = spentMs(record.observations) <= (DEADLINES.check - SHORTEST_TRY_SHARE.later) * record.timeoutMs;
  const hasRounds = round.number < ROUNDS.most && round.fruitless + 1 < ROUNDS.mostFruitless;
  // While no judge works, the next round does not begin, and the run decides how long to wait.
  if ((hasTime && hasRounds) || !judges.some(({ up }) => up)) return { kind: 'postpone' };
  return lastControl(input) ?? { kind: 'done', halted };
}

function lastControl(input: PlanInput): Step | null {
  return missingControl(input.record) ?? portControl(input) ?? hostControl(input);
}

/**
 * One forgery is enough, so nothing more is asked. A foreign page counts as a forgery only once the same request has
 * worked.
 */
function isConclusive(seen: Observation): boolean {
  const outcome = outcomeOf(seen);
  if (outcome === 'foreign') return isMeasurement(seen.asked);
  return !seen.withoutLogin && (outcome === 'changed' || outcome === 'forged-certificate');
}
