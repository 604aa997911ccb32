// Failures also come in runs, as under a rate limit or while a modem changes its address. A run says nothing about the
// kind of request that it happened to hit. So a failure counts only if the next request passes.
import { excuseFor, isSameRequest } from './controls.js';
import { isGateway } from './gateway.js';
import { isAnswer, outcomeOf } from './outcome.js';
import { mayBeChance, proofOf, type Claim } from './proof.js';
import type { CheckRecord, Observation } from './record.js';

/**
 * The failures of one question, sorted by how the next request went. Only requests that the proxy is known to carry
 * count as next.
 */
export interface Runs {
  /** The next request passed. */
  steady: Observation[];
  /** The next request failed too. */
  inRuns: Observation[];
  /** No request has followed yet. */
  open: Observation[];
}

export function runsOf(record: CheckRecord, failures: readonly Observation[]): Runs {
  const runs: Runs = { steady: [], inRuns: [], open: [] };
  const carried = carriedBeside(record, failures);
  for (const failure of failures.filter(mayBeChance)) {
    const next = carried.find(({ startMs }) => startMs >= failure.endMs);
    runs[!next ? 'open' : isAnswer(next) ? 'steady' : 'inRuns'].push(failure);
  }
  return runs;
}

/** The failure that proves a claim against this proxy, with as many tries as its signs have earned it. */
export function provenIn(record: CheckRecord, claim: Claim, failures: readonly Observation[]): Observation | undefined {
  if (failures.length === 0) return undefined;
  const gateway = isGateway(record);
  if (!gateway || !claim.needsAnswersBetween) return proofOf(claim, failures, gateway);

  const { steady, open } = runsOf(record, failures);
  // After Chrome's last page, there is nothing left to ask.
  const telling = failures[0]?.client === 'chrome' ? [...steady, ...open] : steady;
  const [fromMs = 0, toMs = 0] = [telling[0]?.endMs, telling.at(-1)?.startMs];
  const hasAnswerBetween = carriedBeside(record, failures).some(
    (seen) => isAnswer(seen) && seen.startMs >= fromMs && seen.endMs <= toMs,
  );
  const counts = (failure: Observation) => !mayBeChance(failure) || (hasAnswerBetween && telling.includes(failure));
  return proofOf(claim, failures.filter(counts), true);
}

/** The failures since the proxy's last answer, of requests that it has carried before. */
export function presentRun(record: CheckRecord): Observation[] {
  const last = record.observations.findLast(isAnswer);
  if (!last || last === record.observations.at(-1)) return [];
  return carriedRequests(record).filter((seen) => seen.startMs >= last.endMs && !isAnswer(seen));
}

function carriedBeside(record: CheckRecord, failures: readonly Observation[]): Observation[] {
  if (failures.length === 0) return [];
  return carriedRequests(record).filter((seen) => seen.scheme === failures[0]?.scheme && !failures.includes(seen));
}

function carriedRequests(record: CheckRecord): Observation[] {
  const answers = record.observations.filter(isAnswer);
  const isCarried = (seen: Observation) =>
    outcomeOf(seen) !== 'abandoned' && answers.some((answer) => isSameRequest(answer, seen));
  return record.observations.filter((seen) => isCarried(seen) && !excuseFor(record, seen));
}
