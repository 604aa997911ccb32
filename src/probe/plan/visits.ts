// The browser stage's plan. Chrome's driver repeats single requests itself, so this only picks the judges.
import type { Result } from '../../result/result.js';
import { excuseFor } from '../controls.js';
import { outcomeOf } from '../outcome.js';
import type { CheckRecord } from '../record.js';
import { repliesIn } from '../summary.js';
import { missingControl } from './plan.js';
import type { ControlStep, JudgeChoice } from './situation.js';
import { proofOf } from './variants.js';

export type VisitStep = { kind: 'visit'; judges: string[] } | ControlStep | { kind: 'postpone' } | { kind: 'done' };

/** For each kind of judge. A visit takes seconds. */
const MOST_JUDGES = 3;

/** One visit loads a plain judge and then a TLS one, as far as the proxy carries them. A judge that fails is replaced by another. */
export function nextVisit(
  record: CheckRecord,
  judges: readonly JudgeChoice[],
  carries: Pick<Result, 'plainHttp' | 'tunnel'>,
  roundStartMs: number,
): VisitStep {
  const control = missingControl(record);
  if (control) return control;
  const standing = record.observations.filter((seen) => !excuseFor(record, seen));
  if (standing.some((seen) => ['changed', 'forged-certificate', 'login'].includes(outcomeOf(seen))))
    return { kind: 'done' };
  if (record.observations.some((seen) => seen.startMs >= roundStartMs && excuseFor(record, seen)))
    return { kind: 'postpone' };

  const candidates = [false, true].map((tls) => {
    if ((tls ? carries.tunnel : carries.plainHttp) === false) return [];
    const ofKind = judges.filter((judge) => judge.tls === tls);
    const tried = ofKind.filter(({ name }) => wasVisited(record, name));
    const hasReplied = repliesIn(record).some((reply) => tried.some(({ name }) => name === reply.judge));
    return hasReplied || tried.length >= MOST_JUDGES ? [] : ofKind.filter((judge) => !tried.includes(judge));
  });
  const best = candidates.flatMap((kind) =>
    kind
      .filter(({ up }) => up)
      .sort(
        (a, b) =>
          Number(a.failedRecently) - Number(b.failedRecently) ||
          proofOf(b) - proofOf(a) ||
          b.parts.length - a.parts.length,
      )
      .slice(0, 1),
  );
  if (best.length > 0) return { kind: 'visit', judges: best.map(({ name }) => name) };
  return { kind: candidates.flat().length > 0 ? 'postpone' : 'done' };
}

/** A visit does not count if a failed control has spoilt it. Each visit begins by asking for the same thing. */
function wasVisited(record: CheckRecord, judge: string): boolean {
  const seen = record.observations.filter((one) => one.judge === judge);
  const latest = seen.slice(seen.findLastIndex(({ asked }) => asked === seen[0]?.asked));
  return seen.length > 0 && !latest.some((one) => excuseFor(record, one));
}
