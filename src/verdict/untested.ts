// `ok` says that the tests ran. This names those that did not, each with its cause.
import { REPLY } from '../judge/request.js';
import { isAnswer } from '../probe/outcome.js';
import { timedReplies } from '../probe/queries.js';
import { responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import type { Anonymity, Untested } from '../result/result.js';
import type { Case } from './case.js';
import { describe, NOT_ASKED, partName } from './describe.js';
import type { Carried } from './routes.js';

interface Found {
  /** Those of the main protocol. */
  replies: Observation[];
  plain: Carried;
  tls: Carried;
  anonymity: Anonymity | null;
}

/** `lateMs` is an upper bound, and the true delay is mostly far below it. */
const TOO_LATE_MS = 200;

/** The tests of the curl stage, apart from its measurements. */
export function untestedIn(facts: Case, found: Found): Untested {
  const { record } = facts;
  const { replies, plain, tls, anonymity } = found;
  const noPlain = replies.some(({ route }) => route !== 'tls') ? undefined : whyNoReply(record, 'http', plain);
  const timed = timedReplies(record, replies[0]?.scheme);
  const causes: Record<string, string | undefined> = {
    content: noPlain ?? whyNotCompared(facts, replies),
    links: whyNoLinks(facts, replies),
    tls: tls.carries ? undefined : whyNoReply(record, 'https', tls),
    anonymity: anonymity ? undefined : (noPlain ?? whyNoHeaders(facts, found)),
    latency: whyNotTimed(timed),
  };
  return Object.fromEntries(Object.entries(causes).flatMap(([test, cause]) => (cause ? [[test, cause]] : [])));
}

/** One line for each cause that kept files of this judge from being compared. */
export function missedFiles({ record, failures }: Case, files: readonly string[]): string[] {
  const hasArrived = (asked: string) =>
    record.observations.some(
      (seen) => seen.asked === asked && isAnswer(seen) && responseOf(seen)?.match === 'compared',
    );
  const causes = new Map<string, string[]>();
  for (const asked of files.filter((one) => !hasArrived(one))) {
    const failure = failures.findLast((one) => one.asked === asked);
    const cause = failure ? describe(failure, record) : NOT_ASKED;
    causes.set(cause, [...(causes.get(cause) ?? []), partName(asked)]);
  }
  return [...causes].map(([cause, parts]) => `the judge's ${parts.join(', ')} could not be compared: ${cause}`);
}

function whyNotTimed(timed: Observation[]): string | undefined {
  if (timed.every(({ queuedMs }) => queuedMs)) return 'it includes a wait in the queue on our own line';
  const isSpoilt = ({ queuedMs, lateMs = 0 }: Observation) => queuedMs ?? lateMs >= TOO_LATE_MS;
  return timed.every(isSpoilt) ? 'this process was too busy to read the replies when they came' : undefined;
}

function whyNoReply(record: CheckRecord, kind: 'http' | 'https', { failure }: Carried): string {
  if (record.unnamedJudge === kind) return `no ${kind}:// judge was named`;
  if (failure) return describe(failure, record);
  return record.absentJudge === kind ? `no ${kind}:// judge was working` : NOT_ASKED;
}

function whyNotCompared(facts: Case, replies: Observation[]): string | undefined {
  const judges = replies
    .filter(({ route }) => route !== 'tls')
    .flatMap(({ judge }) => facts.record.judges[judge] ?? []);
  const [best] = judges.sort((a, b) => b.parts.length - a.parts.length);
  const lacksFiles = best?.parts.length === 0 ? 'the judge offers no file to compare' : undefined;
  return missedFiles(facts, best?.parts ?? [])[0] ?? best?.siteLimit ?? lacksFiles;
}

function whyNoLinks({ record, failures }: Case, replies: Observation[]): string | undefined {
  const plain = replies.filter(({ route, judge }) => route !== 'tls' && record.judges[judge]?.takesLink);
  if (plain.length === 0 || plain.some(({ withoutLink }) => !withoutLink)) return undefined;
  const refusal = [...failures, ...record.observations].find(
    (seen) => seen.asked === REPLY && seen.route === plain[0]?.route && responseOf(seen) && !isAnswer(seen),
  );
  return `it refuses a link in a query${refusal ? `: ${describe(refusal, record)}` : ''}`;
}

function whyNoHeaders({ record }: Case, { replies, plain }: Found): string {
  if (plain.failure) return describe(plain.failure, record);
  const isMixed = replies.some(({ judge }) => record.judges[judge]?.headers === 'some');
  return isMixed
    ? "a server between us and the judge hides a proxy's headers among its own"
    : 'the judge does not show the headers that it gets';
}
