// Every retry of a check: how often a question is put, to which judge, and after what pause.
import { REPLY } from '../../judge/request.js';
import { DEADLINES, SHORTEST_TRY_SHARE } from '../budget.js';
import { excuseFor, lacksJudgeControl } from '../controls.js';
import { isGateway } from '../gateway.js';
import { hasSpoken, isAnswer, isProxysError, outcomeOf, type Outcome } from '../outcome.js';
import { DROPS_PER_CONTROL, MOST_TRIES, PROOF, RUN_LENGTH, talliesOf, type Claim, type Tally } from '../proof.js';
import { repliesIn, wasCrowdedOut, withoutSlowness } from '../queries.js';
import { isMeasurement, responseOf, type CheckRecord, type Observation } from '../record.js';
import { presentRun, runsOf } from '../failure-runs.js';
import { judgeControl } from './missing-controls.js';
import { requestFor, wasRefusedForItsLink } from './request.js';
import type { PlanInput, Question, Step } from './steps.js';
import { timeLeftMs } from './time-left.js';
import { variantsOf } from './variants.js';

/** After these outcomes, every other judge is tried too, both by name and by address. */
const DEPENDS_ON_JUDGE: Outcome[] = ['denied', 'unsupported', 'unreachable', 'limited', 'judge-error', 'foreign'];
const FIRST_PAUSE_MS = { usual: 60, limited: 250 };
/** In a run of failures, the pauses between eight tries add up to more than the ten seconds that a modem is offline. */
const LONGEST_PAUSE_MS = { usual: 500, inRun: 4000, asked: 8000 };

/** The first step that any of these questions needs. A question is looked at only once those before it are settled. */
export function pursueInOrder(
  input: PlanInput,
  questions: Iterable<Question>,
  leftMs: number,
): Step | 'no-judge' | null {
  for (const question of questions) {
    const step = pursue(input, question, leftMs);
    if (step) return step;
  }
  return null;
}

/** The next step for this question, within `leftMs`. Null if it is settled, and `no-judge` if it must wait for one. */
export function pursue(input: PlanInput, question: Question, leftMs: number): Step | 'no-judge' | null {
  const { record, nowMs } = input;
  const tries = triesOf(record, question);
  if (tries.filter(isAnswer).length >= (question.answers ?? 1) || isGivenUp(record, question)) return null;
  const failures = tries.slice(tries.findLastIndex(isAnswer) + 1);

  const variants = variantsOf(input, question, failures);
  const variant = variants.find(({ up }) => up);
  const untried = variant?.failures === 0;
  const gateway = (failures.length > 0 || input.pending.length > 0) && isGateway(record, input.pending);
  // A request that hangs at a gateway is likely to fail. So no more are started than the proof would need.
  const hanging = gateway ? pendingOf(input, question) : 0;
  if (variants.length === 0 || (question.oneRun && failures.length + hanging >= RUN_LENGTH)) return null;

  const watchesRuns = gateway && question.claim.needsAnswersBetween;
  const { open = [], inRuns = [] } = watchesRuns ? runsOf(record, failures) : {};
  const telling = (watchesRuns ? withTimeEnough(record, failures) : failures).filter(
    (failure) => !inRuns.includes(failure) && !wasCrowdedOut(record, failure),
  );
  const isSettled =
    failures.length + hanging >= MOST_TRIES || areEnough(question.claim, telling, { gateway, hanging, untried });
  const endsRun = question.claim.needsAnswersBetween && open.length + hanging >= (isSettled ? 1 : RUN_LENGTH);
  if (endsRun) return hanging > 0 ? null : askAgain(input, open.at(-1));
  if (isSettled) return null;
  if (!variant) return 'no-judge';

  const last = failures.at(-1);
  if (last && wantsControlFirst(record, last, failures.length, untried)) return judgeControl(record, last);
  const readyMs =
    last && !untried ? readyAfter(record, tries, last, inRuns.length + open.length || failures.length) : 0;
  if (readyMs > nowMs) return readyMs - nowMs < leftMs ? { kind: 'wait', untilMs: readyMs } : null;
  return { kind: 'request', request: requestFor(input, question, variant, leftMs, failures) };
}

/** Asks again for a reply that the proxy has carried before, of the same kind as this failure if possible. */
export function askAgain(
  input: PlanInput,
  failure: Observation | undefined,
  claim: Claim = PROOF.stopped,
): Step | 'no-judge' | null {
  const { record } = input;
  const replies = repliesIn(record).filter(({ scheme }) => scheme === failure?.scheme);
  const reply =
    replies.findLast(({ route }) => route === failure?.route) ??
    replies.findLast(({ route }) => route !== 'tls') ??
    replies.at(-1);
  const leftMs = timeLeftMs(input, DEADLINES.round);
  if (!reply || leftMs < record.timeoutMs * SHORTEST_TRY_SHARE.later) return null;

  const { scheme, route, socksTarget } = reply;
  const judges = (name: string) => replies.some((one) => one.route === route && one.judge === name);
  const question = { scheme, route, socksTarget, judges, claim };
  return pursue(input, { ...question, answers: triesOf(record, question).filter(isAnswer).length + 1 }, leftMs);
}

/** The requests that say something about a question. */
export function triesOf(record: CheckRecord, question: Question): Observation[] {
  return requestsOf(record, question).filter((seen) => !isMoot(record, question, seen) && !excuseFor(record, seen));
}

function isMoot(record: CheckRecord, question: Question, seen: Observation): boolean {
  const outcome = outcomeOf(seen);
  if (outcome === 'abandoned') return true;
  if (question.withLink ? seen.withoutLink : wasRefusedForItsLink(record, seen)) return true;
  // A missing route is ignored once the port has opened, since it says nothing about what the proxy carries.
  return (
    outcome === 'no-route' &&
    record.observations.some(({ startMs, reached }) => startMs >= seen.endMs && reached !== 'nothing')
  );
}

/** Every request that was made for a question. */
export function requestsOf(record: CheckRecord, question: Question): Observation[] {
  const { scheme, route, asked = REPLY, judges, host, socksTarget } = question;
  return (isMeasurement(asked) ? (record.measurements ?? []) : record.observations).filter(
    (seen) =>
      seen.scheme === scheme &&
      seen.route === route &&
      seen.asked === asked &&
      (host === undefined ? (judges?.(seen.judge) ?? true) : seen.judge === host) &&
      (!socksTarget || seen.socksTarget === socksTarget),
  );
}

/** How many of its requests are under way. */
export function pendingOf({ pending }: PlanInput, { scheme, route, asked = REPLY }: Question): number {
  return pending.filter((one) => one.scheme === scheme && one.route === route && one.asked === asked).length;
}

export function pauseAfter(last: Observation, failures: number, longestMs = LONGEST_PAUSE_MS.usual): number {
  const firstMs = FIRST_PAUSE_MS[outcomeOf(last) === 'limited' ? 'limited' : 'usual'];
  // A gateway's `Retry-After` is cut short, since its next exit may serve at once. A judge's is honoured in full.
  const askedMs = Math.min(
    responseOf(last)?.retryAfterMs ?? 0,
    isProxysError(last) ? LONGEST_PAUSE_MS.asked : Infinity,
  );
  return Math.max(askedMs, Math.min(longestMs, firstMs * 2 ** (failures - 1)));
}

/** A request that is known to work is worth a longer wait. In Chrome, the curl stage has shown that. */
function readyAfter(record: CheckRecord, tries: Observation[], last: Observation, failures: number): number {
  const isRun =
    tries.some(isAnswer) ||
    runsOf(record, tries).inRuns.length > 0 ||
    (last.client === 'chrome' && !record.observations.some(isAnswer));
  const inARow = presentRun(record).length > 0 ? failuresInARow(record) : 0;
  const pauseMs = pauseAfter(last, Math.max(failures, inARow), LONGEST_PAUSE_MS[isRun ? 'inRun' : 'usual']);
  // A proxy may go on counting a connection of any kind for a moment after it has closed.
  return Math.max(last.endMs + pauseMs, (record.observations.at(-1)?.endMs ?? 0) + FIRST_PAUSE_MS.usual);
}

function failuresInARow({ observations }: CheckRecord): number {
  const scheme = observations.at(-1)?.scheme;
  return observations.slice(observations.findLastIndex(isAnswer) + 1).filter((seen) => seen.scheme === scheme).length;
}

/** A try with a shortened deadline counts towards a proof only if there are no full tries. */
function withTimeEnough(record: CheckRecord, failures: Observation[]): Observation[] {
  const hadTime = withoutSlowness(record, failures);
  return hadTime.length > 0 ? hadTime : failures;
}

/** `hanging` requests count as failures. With an `untried` judge left, a refusal settles nothing. */
function areEnough(
  claim: Claim,
  failures: Observation[],
  { gateway, hanging, untried }: { gateway: boolean; hanging: number; untried: boolean },
): boolean {
  const isFull = ({ failures, byChance, needed }: Tally) =>
    failures.length + (byChance ? hanging : 0) >= needed && !(untried && failures.some(mayDifferElsewhere));
  return hanging >= (claim.atGateway ?? 1) || talliesOf(claim, failures, gateway).some(isFull);
}

function isGivenUp(record: CheckRecord, question: Question): boolean {
  const { excuses } = question.claim;
  if (excuses === undefined) return false;
  return requestsOf(record, question).filter((seen) => excuseFor(record, seen)?.of === 'judge').length >= excuses;
}

function mayDifferElsewhere(failure: Observation): boolean {
  return hasSpoken(failure) && DEPENDS_ON_JUDGE.includes(outcomeOf(failure));
}

/** A second try proves something only if the judge was seen to work between the two. */
function wantsControlFirst(record: CheckRecord, last: Observation, failures: number, hasUntried: boolean): boolean {
  if (!lacksJudgeControl(record, last)) return false;
  return outcomeOf(last) === 'dropped' ? failures % DROPS_PER_CONTROL === 0 : hasSpoken(last) && !hasUntried;
}
