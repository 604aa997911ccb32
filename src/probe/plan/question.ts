// Every retry of the curl stage: how often a question is put, to which judge, and after what pause.
import { REPLY } from '../../judge/request.js';
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Scheme } from '../../proxy/proxy.js';
import { earliestControlMs, excuseFor, lacksJudgeControl } from '../controls.js';
import { hasSpoken, isAnswer, outcomeOf, type Outcome } from '../outcome.js';
import { responseOf, type CheckRecord, type Observation, type Route } from '../record.js';
import { wasCrowdedOut } from '../queries.js';
import type { ControlStep, JudgeChoice, PlannedRequest, PlanInput, Step } from './steps.js';
import { variantsOf } from './variants.js';

/** Something that we want to learn about a proxy. It is put until it is answered, or has failed often enough. */
export interface Question {
  scheme: Scheme;
  route: Route;
  /** Default: the judge's reply. */
  asked?: string;
  /** How many answers it takes. Default 1. */
  answers?: number;
  judges?: (judge: Pick<JudgeChoice, 'name'>) => boolean;
  socksTarget?: SocksTarget;
  /** Lower limits than the usual ones. */
  tries?: Partial<Record<Outcome, number>>;
  mayReuse?: boolean;
  timeoutMs?: number;
  firstWordsMs?: number;
}

/** How many failures of one kind settle a question. Any other kind does so at once. */
const TRIES: Partial<Record<Outcome, number>> = {
  // A proxy that drops three connections in ten drops eight in a row once in 15,000 times.
  dropped: 8,
  'closed-port': 8,
  cut: 4,
  unreachable: 3,
  limited: 3,
  'judge-error': 3,
  denied: 2,
  unsupported: 2,
  silent: 2,
  'no-connection': 2,
  'no-route': 2,
  'other-protocol': 2,
  'proxy-tls': 2,
  'forged-handshake': 2,
};
/** After these, every other judge is tried too, and both ways of naming it. */
const DEPENDS_ON_JUDGE: Outcome[] = ['denied', 'unsupported', 'unreachable', 'limited', 'judge-error', 'foreign'];
/** After these, the judge is asked directly at once, so that one which is failing is set aside. */
const SUSPECTS_JUDGE: Outcome[] = ['unreachable', 'limited', 'judge-error'];
const MOST_TRIES = 14;
const FIRST_PAUSE_MS = { broken: 50, refused: 250 };
const LONGEST_PAUSE_MS = 500;

/** The next step for this question, within `timeLeftMs`. Null if it is settled, and `no-judge` if it must wait for one. */
export function pursue(situation: PlanInput, question: Question, timeLeftMs: number): Step | 'no-judge' | null {
  const { record, nowMs } = situation;
  const { scheme, route, asked = REPLY, answers = 1 } = question;
  const tries = triesOf(record, question);
  if (tries.filter(isAnswer).length >= answers) return null;
  const failures = tries.slice(tries.findLastIndex(isAnswer) + 1);

  const variants = variantsOf(situation, question, failures);
  const [variant] = variants.filter(({ judge }) => judge.up);
  const untried = variant?.failures === 0;
  if (variants.length === 0 || isSettled(record, question, failures, untried)) return null;
  if (!variant) return 'no-judge';

  const last = failures.at(-1);
  if (last && wantsControlFirst(record, last, failures.length, untried)) return judgeControl(record, last);
  // Counted from the latest request of any kind, since a proxy may go on counting a connection after it has closed.
  const latestMs = record.observations.at(-1)?.endMs ?? 0;
  const readyMs = last && !untried ? latestMs + pauseAfter(last, failures.length) : 0;
  if (readyMs > nowMs) return readyMs - nowMs < timeLeftMs ? { kind: 'wait', untilMs: readyMs } : null;

  const reuseFailed = record.observations.some((seen) => seen.reused && outcomeOf(seen) === 'abandoned');
  const request: PlannedRequest = {
    scheme,
    route,
    asked,
    judge: variant.judge.name,
    socksTarget: variant.socksTarget,
    withoutLogin: scheme === situation.withoutLogin || undefined,
    mayReuse: question.mayReuse === true && !last && !reuseFailed,
    anyTls: last && outcomeOf(last) === 'forged-handshake',
    timeoutMs: Math.min(timeLeftMs, question.timeoutMs ?? record.timeoutMs),
    firstWordsMs: question.firstWordsMs,
  };
  return { kind: 'request', request };
}

/** The requests that say something about a question. */
export function triesOf(
  record: CheckRecord,
  { scheme, route, asked = REPLY, judges, socksTarget }: Question,
): Observation[] {
  return record.observations.filter(
    (seen) =>
      seen.scheme === scheme &&
      seen.route === route &&
      seen.asked === asked &&
      (judges?.({ name: seen.judge }) ?? true) &&
      (!socksTarget || seen.socksTarget === socksTarget) &&
      outcomeOf(seen) !== 'abandoned' &&
      !excuseFor(record, seen),
  );
}

/** One direct request serves all the failures at that judge that still lack one. */
export function judgeControl(record: CheckRecord, { judge, asked }: Observation): ControlStep {
  const failures = record.observations.filter(
    (seen) => seen.judge === judge && seen.asked === asked && lacksJudgeControl(record, seen),
  );
  const sinceMs = Math.min(...failures.map(({ startMs }) => startMs));
  return { kind: 'control-judge', judge, asked, sinceMs, notBeforeMs: Math.max(...failures.map(earliestControlMs)) };
}

function isSettled(record: CheckRecord, question: Question, failures: Observation[], hasUntried: boolean): boolean {
  if (failures.length >= MOST_TRIES) return true;
  return failures.some((failure) => {
    const outcome = outcomeOf(failure);
    const alike = failures.filter((other) => outcomeOf(other) === outcome && !wasCrowdedOut(record, other));
    const mayDifferElsewhere = hasUntried && hasSpoken(failure) && DEPENDS_ON_JUDGE.includes(outcome);
    return alike.length >= (question.tries?.[outcome] ?? TRIES[outcome] ?? 1) && !mayDifferElsewhere;
  });
}

/** A second try proves something only if the judge was seen to work between the two. Early drops are too common to ask. */
function wantsControlFirst(record: CheckRecord, last: Observation, failures: number, hasUntried: boolean): boolean {
  if (!hasSpoken(last) || !lacksJudgeControl(record, last)) return false;
  const outcome = outcomeOf(last);
  return outcome === 'dropped' ? failures % 3 === 0 : !hasUntried || SUSPECTS_JUDGE.includes(outcome);
}

function pauseAfter(last: Observation, failures: number): number {
  const response = responseOf(last);
  const firstMs = response || last.end.kind === 'socks' ? FIRST_PAUSE_MS.refused : FIRST_PAUSE_MS.broken;
  return Math.max(response?.retryAfterMs ?? 0, Math.min(LONGEST_PAUSE_MS, firstMs * 2 ** (failures - 1)));
}
