// One try of a question: its deadline, its allowance of bytes, and what the failures before it change in it.
import { REPLY } from '../../judge/request.js';
import { roundBytes, SHORTEST_TRY_SHARE } from '../budget.js';
import { isGateway } from '../gateway.js';
import { isAnswer, outcomeOf } from '../outcome.js';
import { RUN_LENGTH } from '../proof.js';
import { hasHung, slowestMs } from '../queries.js';
import { isMeasurement, responseOf, tookMs, type CheckRecord, type Observation } from '../record.js';
import type { PlanInput, PlannedRequest, Question } from './steps.js';

/** A short try has at least this many times as long as the slowest answer took. */
const SHORT_TRY_ANSWERS = 4;

/** `failures` are those that it follows. */
export function requestFor(
  { record, round, withoutLogin, judges }: PlanInput,
  question: Question,
  { judge, socksTarget }: Pick<PlannedRequest, 'judge' | 'socksTarget'>,
  leftMs: number,
  failures: readonly Observation[] = [],
): PlannedRequest {
  const { scheme, route, asked = REPLY } = question;
  const last = failures.at(-1);
  const reuseFailed = record.observations.some((seen) => seen.reused && outcomeOf(seen) === 'abandoned');
  const hasLink =
    [REPLY, 'sample'].includes(asked) && judges.some(({ name, takesLink }) => name === judge && takesLink);
  const usedBytes = isMeasurement(asked) ? 0 : round.bytes;
  const { enough, most } = roundBytes(usedBytes > 0 && isGateway(record));
  return {
    scheme,
    route,
    asked,
    judge,
    socksTarget,
    withoutLogin: scheme === withoutLogin || undefined,
    withoutLink: (hasLink && !question.withLink && mayRefuseLinks(record, question)) || undefined,
    mayReuse: question.mayReuse === true && !last && !reuseFailed,
    anyTls: failures.some((failure) => outcomeOf(failure) === 'forged-handshake'),
    timeoutMs: Math.min(leftMs, question.timeoutMs ?? Infinity, patienceMs(record, question, failures)),
    firstWordsMs: question.firstWordsMs,
    maxBytes: question.maxBytes ?? most - Math.min(enough, usedBytes),
  };
}

/** This share of the deadline, or more for a proxy that has shown itself slow. */
export function shortTryMs(record: CheckRecord, share: number): number {
  return Math.min(record.timeoutMs, Math.max(record.timeoutMs * share, SHORT_TRY_ANSWERS * slowestMs(record)));
}

/** Whether the same request has passed without the link. A web application firewall refuses a URL in a query. */
export function wasRefusedForItsLink({ observations }: CheckRecord, seen: Observation): boolean {
  return (
    isRefusalWithLink(seen) &&
    observations.some((other) => other.withoutLink === true && other.route === seen.route && isAnswer(other))
  );
}

function mayRefuseLinks({ observations }: CheckRecord, { scheme, route }: Question): boolean {
  const withLink = observations.filter(
    (seen) => seen.scheme === scheme && seen.route === route && seen.asked === REPLY && !seen.withoutLink,
  );
  return withLink.some(isRefusalWithLink) && !withLink.some(isAnswer);
}

function isRefusalWithLink(seen: Observation): boolean {
  if (seen.asked !== REPLY || seen.withoutLink || seen.route === 'tls') return false;
  return responseOf(seen)?.kind === 'response' && ['denied', 'unsupported'].includes(outcomeOf(seen));
}

/**
 * Once one request of a gateway has hung, the next ones wait less, or the time would go on a few of them. Each question
 * still gets one whole deadline in its first run of failures, in case it is merely slow.
 */
function patienceMs(record: CheckRecord, question: Question, failures: readonly Observation[]): number {
  const { timeoutMs } = record;
  if (question.isPatient || !question.claim.atGateway || !hasHung(record) || !isGateway(record)) return timeoutMs;
  const hadWholeDeadline = failures.some((failure) => tookMs(failure) > timeoutMs / 2);
  if (failures.length >= RUN_LENGTH - 1 && !hadWholeDeadline && failures.some((one) => outcomeOf(one) === 'silent'))
    return timeoutMs;
  return shortTryMs(record, SHORTEST_TRY_SHARE.later);
}
