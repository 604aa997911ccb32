// The browser stage's plan. Chrome's driver repeats single requests itself, so this only picks the judges to visit.
import type { Result } from '../../result/result.js';
import { excuseFor } from '../controls.js';
import { isAnswer, outcomeOf, type Outcome } from '../outcome.js';
import type { CheckRecord, Observation } from '../record.js';
import { isSameQuestion, openFailures, repliesIn } from '../queries.js';
import { missingControl } from './plan.js';
import type { ControlStep, JudgeChoice } from './steps.js';
import { proofOf } from './variants.js';

export type VisitStep = { kind: 'visit'; judges: string[] } | ControlStep | { kind: 'postpone' } | { kind: 'done' };

export interface VisitRound {
  startMs: number;
  /** The judges of each visit that this round has made. */
  visits: readonly (readonly string[])[];
}

// A visit takes seconds, so both are low.
const MAX_JUDGES_OF_A_KIND = 3;
const MAX_VISITS_TO_A_JUDGE = 2;

const CONCLUSIVE: Outcome[] = ['changed', 'forged-certificate', 'login'];
/** These can happen by chance. It takes this many to show that the proxy means them. */
const TIMES_FOR_PROOF: Partial<Record<Outcome, number>> = { cut: 2, silent: 2, dropped: 8 };

/** A visit loads a plain judge and then a TLS one, each only if the proxy carries that kind of request. */
export function nextVisit(
  record: CheckRecord,
  judges: readonly JudgeChoice[],
  carries: Pick<Result, 'plainHttp' | 'tunnel'>,
  round: VisitRound,
): VisitStep {
  const control = missingControl(record);
  if (control) return control;
  const { observations } = record;
  if (observations.some((seen) => CONCLUSIVE.includes(outcomeOf(seen)) && !excuseFor(record, seen)))
    return { kind: 'done' };
  if (observations.some((seen) => seen.startMs >= round.startMs && excuseFor(record, seen)))
    return { kind: 'postpone' };

  const plain = carries.plainHttp === false ? [] : judges.filter(({ tls }) => !tls);
  const secure = carries.tunnel === false ? [] : judges.filter(({ tls }) => tls);
  const wanted = [plain, secure].map((ofKind) => stillToVisit(record, ofKind, round));
  const chosen = wanted.flatMap((ofKind) => bestOf(ofKind)?.name ?? []);
  if (chosen.length > 0) return { kind: 'visit', judges: chosen };
  // Any judge that is still wanted is down just now.
  return { kind: wanted.flat().length > 0 ? 'postpone' : 'done' };
}

/** Of the judges of one kind: new ones until one has replied, and then those where a failure may have been chance. */
function stillToVisit(record: CheckRecord, judges: JudgeChoice[], { visits }: VisitRound): JudgeChoice[] {
  const visited = judges.filter(({ name }) => wasVisited(record, name));
  const unvisited = judges.filter((judge) => !visited.includes(judge));
  const hasReplied = repliesIn(record).some((reply) => visited.some(({ name }) => name === reply.judge));
  if (!hasReplied && unvisited.length > 0 && visited.length < MAX_JUDGES_OF_A_KIND) return unvisited;

  const doubtful = openFailures(record).filter((failure) => mayBeChance(record, failure));
  return visited.filter(
    ({ name }) =>
      doubtful.some(({ judge }) => judge === name) &&
      visits.filter((names) => names.includes(name)).length < MAX_VISITS_TO_A_JUDGE,
  );
}

/** A visit does not count if a failed control excuses any of its requests. Each visit begins with the same request. */
function wasVisited(record: CheckRecord, judge: string): boolean {
  const seen = record.observations.filter((one) => one.judge === judge);
  const lastVisit = seen.slice(seen.findLastIndex(({ asked }) => asked === seen[0]?.asked));
  return seen.length > 0 && !lastVisit.some((one) => excuseFor(record, one));
}

function mayBeChance(record: CheckRecord, failure: Observation): boolean {
  const outcome = outcomeOf(failure);
  const standing = record.observations.filter((seen) => !excuseFor(record, seen));
  const tries = standing.filter((seen) => isSameQuestion(seen, failure));
  if (tries.some(isAnswer)) return false;
  // If nothing at all gets through, the plain page's failure and the TLS page's confirm each other.
  const alike = (standing.some(isAnswer) ? tries : standing).filter((seen) => outcomeOf(seen) === outcome);
  return alike.length < (TIMES_FOR_PROOF[outcome] ?? 0);
}

function bestOf(judges: JudgeChoice[]): JudgeChoice | undefined {
  const [best] = judges
    .filter(({ up }) => up)
    .sort(
      (a, b) =>
        Number(a.failedRecently) - Number(b.failedRecently) ||
        proofOf(b) - proofOf(a) ||
        b.parts.length - a.parts.length,
    );
  return best;
}
