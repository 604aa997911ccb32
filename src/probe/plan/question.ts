// Every retry of a check: how often a question is put, to which judge, and after what pause.
import { REPLY } from '../../judge/request.js';
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Scheme } from '../../proxy/proxy.js';
import { ROUND_BYTES } from '../budget.js';
import { excuseFor, lacksJudgeControl } from '../controls.js';
import { hasSpoken, isAnswer, outcomeOf, type Outcome } from '../outcome.js';
import { DROPS_PER_CONTROL, MOST_TRIES, triesFor, type Claim } from '../proof.js';
import { wasCrowdedOut } from '../queries.js';
import { isMeasurement, responseOf, type CheckRecord, type Observation, type Route } from '../record.js';
import { judgeControl } from './missing-controls.js';
import type { PlanInput, PlannedRequest, Step } from './steps.js';
import { variantsOf } from './variants.js';

/** Something that we want to learn about a proxy. It is retried until it gets an answer or reaches its count of failures. */
export interface Question {
  scheme: Scheme;
  route: Route;
  /** What its failures would prove. That says how many it takes. */
  claim: Claim;
  /** Default: the judge's reply. */
  asked?: string;
  /** How many answers it takes. Default 1. */
  answers?: number;
  /** The judges that it may be put to. Default: all. */
  judges?: (name: string) => boolean;
  /** The other end, if that is no judge. */
  host?: string;
  socksTarget?: SocksTarget;
  /** A silence costs a whole deadline, so its second try may be left until the other questions are done. */
  oneSilence?: boolean;
  mayReuse?: boolean;
  timeoutMs?: number;
  firstWordsMs?: number;
  maxBytes?: number;
}

/** After these, every other judge is tried too, and both ways of naming it. */
const DEPENDS_ON_JUDGE: Outcome[] = ['denied', 'unsupported', 'unreachable', 'limited', 'judge-error', 'foreign'];
const FIRST_PAUSE_MS = { broken: 50, refused: 250 };
const LONGEST_PAUSE_MS = 500;

/** The first step that any of these questions needs. Each is worked out only when those before it are settled. */
export function pursueInOrder(
  input: PlanInput,
  questions: Iterable<Question>,
  timeLeftMs: number,
): Step | 'no-judge' | null {
  for (const question of questions) {
    const step = pursue(input, question, timeLeftMs);
    if (step) return step;
  }
  return null;
}

/** The next step for this question, within `timeLeftMs`. Null if it is settled, and `no-judge` if it must wait for one. */
export function pursue(input: PlanInput, question: Question, timeLeftMs: number): Step | 'no-judge' | null {
  const { record, nowMs } = input;
  const tries = triesOf(record, question);
  if (tries.filter(isAnswer).length >= (question.answers ?? 1) || isGivenUp(record, question)) return null;
  const failures = tries.slice(tries.findLastIndex(isAnswer) + 1);

  const variants = variantsOf(input, question, failures);
  const variant = variants.find(({ up }) => up);
  const untried = variant?.failures === 0;
  if (variants.length === 0 || isSettled(record, question, failures, untried)) return null;
  if (!variant) return 'no-judge';

  const last = failures.at(-1);
  if (last && wantsControlFirst(record, last, failures.length, untried)) return judgeControl(record, last);
  // Counted from the latest request of any kind, since a proxy may go on counting a connection after it has closed.
  const latestMs = Math.max(record.observations.at(-1)?.endMs ?? 0, last?.endMs ?? 0);
  const readyMs = last && !untried ? latestMs + pauseAfter(last, failures.length) : 0;
  if (readyMs > nowMs) return readyMs - nowMs < timeLeftMs ? { kind: 'wait', untilMs: readyMs } : null;
  return { kind: 'request', request: requestFor(input, question, variant, timeLeftMs, last) };
}

/** `last` is the failure that it follows. */
export function requestFor(
  { record, round, withoutLogin }: PlanInput,
  question: Question,
  { judge, socksTarget }: Pick<PlannedRequest, 'judge' | 'socksTarget'>,
  timeLeftMs: number,
  last?: Observation,
): PlannedRequest {
  const { scheme, route, asked = REPLY } = question;
  const reuseFailed = record.observations.some((seen) => seen.reused && outcomeOf(seen) === 'abandoned');
  return {
    scheme,
    route,
    asked,
    judge,
    socksTarget,
    withoutLogin: scheme === withoutLogin || undefined,
    mayReuse: question.mayReuse === true && !last && !reuseFailed,
    anyTls: last && outcomeOf(last) === 'forged-handshake',
    timeoutMs: Math.min(timeLeftMs, question.timeoutMs ?? record.timeoutMs),
    firstWordsMs: question.firstWordsMs,
    maxBytes: question.maxBytes ?? ROUND_BYTES.most - (isMeasurement(asked) ? 0 : round.bytes),
  };
}

/** The requests that say something about a question. */
export function triesOf(record: CheckRecord, question: Question): Observation[] {
  // A route that was missing for a moment says nothing about what a port that has opened since will carry.
  const isMoot = (seen: Observation) =>
    outcomeOf(seen) === 'abandoned' ||
    (outcomeOf(seen) === 'no-route' &&
      record.observations.some(({ startMs, reached }) => startMs >= seen.endMs && reached !== 'nothing'));
  return requestsOf(record, question).filter((seen) => !isMoot(seen) && !excuseFor(record, seen));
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

export function pauseAfter(last: Observation, failures: number): number {
  const response = responseOf(last);
  const firstMs = response || last.end.kind === 'socks' ? FIRST_PAUSE_MS.refused : FIRST_PAUSE_MS.broken;
  return Math.max(response?.retryAfterMs ?? 0, Math.min(LONGEST_PAUSE_MS, firstMs * 2 ** (failures - 1)));
}

function isGivenUp(record: CheckRecord, question: Question): boolean {
  const { excuses } = question.claim;
  if (excuses === undefined) return false;
  return requestsOf(record, question).filter((seen) => excuseFor(record, seen)?.of === 'judge').length >= excuses;
}

function isSettled(record: CheckRecord, question: Question, failures: Observation[], hasUntried: boolean): boolean {
  if (failures.length >= MOST_TRIES) return true;
  return failures.some((failure) => {
    const outcome = outcomeOf(failure);
    const alike = failures.filter((other) => outcomeOf(other) === outcome && !wasCrowdedOut(record, other));
    const needed = outcome === 'silent' && question.oneSilence ? 1 : triesFor(question.claim, outcome);
    const mayDifferElsewhere = hasUntried && hasSpoken(failure) && DEPENDS_ON_JUDGE.includes(outcome);
    return alike.length >= needed && !mayDifferElsewhere;
  });
}

/** A second try proves something only if the judge was seen to work between the two. */
function wantsControlFirst(record: CheckRecord, last: Observation, failures: number, hasUntried: boolean): boolean {
  if (!hasSpoken(last) || !lacksJudgeControl(record, last)) return false;
  return outcomeOf(last) === 'dropped' ? failures % DROPS_PER_CONTROL === 0 : !hasUntried;
}
