// What the browser stage asks: a plain judge's page and a TLS judge's, each with its files, and one WebSocket.
import { REPLY } from '../../judge/request.js';
import type { SocksTarget } from '../../net/proxy-connection.js';
import type { Result } from '../../result/result.js';
import { DEADLINES, SHORTEST_TRY_SHARE, spentMs } from '../budget.js';
import { excuseFor } from '../controls.js';
import { isAnswer } from '../outcome.js';
import { MOST_JUDGES_IN_CHROME, PROOF, proofOf } from '../proof.js';
import { brokenFileIn, quickestMs, repliesIn } from '../queries.js';
import { isSocks, measured, type CheckRecord } from '../record.js';
import { provenIn } from '../failure-runs.js';
import { leakTest } from './leak-tests.js';
import { pursueMeasurement } from './measurements.js';
import { pursue, triesOf } from './question.js';
import { shortTryMs } from './request.js';
import type { JudgeChoice, Next, PlanInput, Question, Questions } from './steps.js';
import { strengthOf } from './variants.js';

/** What the curl stage found. Chrome tries only the kinds of request that the proxy may carry. */
export type Carries = Pick<Result, 'plainHttp' | 'tunnel' | 'remoteDns'>;

/** The document of our judge. That of any other is its reply. */
export const PAGE = 'page';
/** A file that stalls leaves time for the others. */
const FILE_SHARE = 1 / 3;
/** A WebSocket needs about twice as many round trips as a reply. */
const SOCKET_WAIT = { ms: 8000, replies: 2 };

/** One page at one judge. */
interface Page {
  input: PlanInput;
  judge: JudgeChoice;
  document: Question;
  leftMs: number;
}

export function chromeQuestions(carries: Carries): Questions {
  return { next: (input) => next(input, carries), mayOverlap: false };
}

function next(input: PlanInput, carries: Carries): Next {
  const { record } = input;
  const leftMs = DEADLINES.check * record.timeoutMs - spentMs(record.observations);
  if (leftMs < record.timeoutMs * SHORTEST_TRY_SHARE.later) return 'out-of-time';
  const kinds = [carries.plainHttp, carries.tunnel].map((carried, tls) =>
    carried === false
      ? []
      : inOrder(
          record,
          input.judges.filter((judge) => judge.tls === Boolean(tls)),
        ),
  );

  for (const oneRun of [true, false]) {
    if (isHopeless(record)) return null;
    for (const judges of kinds) {
      for (const judge of judges) {
        if (hasReplied(record, judges) && !wasVisited(record, judge)) break;
        const page = { input, judge, leftMs, document: documentAt(input, judge, carries, oneRun) };
        const step =
          load(page) ?? lookUp(page) ?? (isLastOfOurs(judge, judges, kinds) || !oneRun ? openSocket(page) : null);
        if (step) return step;
      }
    }
  }
  return null;
}

/**
 * Judges that were already visited come first, so that the order is stable. Then the working ones that can show the
 * most.
 */
function inOrder(record: CheckRecord, judges: JudgeChoice[]): JudgeChoice[] {
  const firstVisit = ({ name }: JudgeChoice) =>
    record.observations.find((seen) => seen.judge === name && !excuseFor(record, seen))?.startMs ?? Number.MAX_VALUE;
  const ranked = judges.toSorted(
    (a, b) =>
      Number(b.up) - Number(a.up) ||
      firstVisit(a) - firstVisit(b) ||
      Number(a.failedRecently) - Number(b.failedRecently) ||
      strengthOf(b) - strengthOf(a) ||
      b.parts.length - a.parts.length,
  );
  return ranked.slice(0, MOST_JUDGES_IN_CHROME);
}

function documentAt(
  { record, schemes: [scheme = 'http'] }: PlanInput,
  judge: JudgeChoice,
  carries: Carries,
  oneRun: boolean,
): Question {
  return {
    scheme,
    route: judge.tls ? 'tls' : isSocks(scheme) ? 'tunnel' : 'forward',
    asked: judge.ours ? PAGE : REPLY,
    claim: PROOF.noPage,
    judges: (name) => name === judge.name,
    socksTarget: isSocks(scheme)
      ? socksTargetOf(record, scheme === 'socks5' && carries.remoteDns !== false)
      : undefined,
    oneRun,
  };
}

function socksTargetOf(record: CheckRecord, mayTakeNames: boolean): SocksTarget {
  const known = record.observations.find(isAnswer)?.socksTarget;
  const refusals = record.observations.filter((seen) => seen.socksTarget === 'name' && !excuseFor(record, seen));
  return known ?? (mayTakeNames && !proofOf(PROOF.noNamesInChrome, refusals) ? 'name' : 'address');
}

/** The reply comes first, so that a file that stalls cannot use up its time. */
function load(page: Page): Next {
  const { input, judge, document, leftMs } = page;
  const step = pursue(input, document, leftMs);
  if (step || !judge.ours || !hasLoaded(page)) return step;

  const timeoutMs = shortTryMs(input.record, FILE_SHARE);
  for (const asked of [REPLY, ...judge.pageFiles]) {
    const claim = asked === REPLY ? PROOF.noPage : PROOF.brokenFile;
    const file = onPage(page, pursue(input, { ...document, asked, claim, timeoutMs }, leftMs));
    if (file || brokenFileIn(input.record)) return file;
  }
  return null;
}

/** Once, from a plain page. Chrome itself looks a name up if the proxy is given addresses. */
function lookUp(page: Page): Next {
  const { input, judge, document } = page;
  const { record } = input;
  const isTriedElsewhere = measured(record, 'dns').some((seen) => seen.judge !== judge.name);
  if (!judge.hasZone || judge.tls || document.socksTarget === 'address' || !hasLoaded(page) || isTriedElsewhere)
    return null;
  return onPage(page, pursueMeasurement(input, { ...document, ...leakTest(record, 'dns'), oneRun: false }));
}

/** It is tried from the last page of our judge that loads. */
function openSocket(page: Page): Next {
  const { input, judge, document } = page;
  const { record } = input;
  const isTriedElsewhere = measured(record, 'socket').some((seen) => seen.judge !== judge.name);
  if (!judge.ours || !hasLoaded(page) || isTriedElsewhere || repliesIn(record).length === 0) return null;

  const timeoutMs = Math.min(record.timeoutMs, SOCKET_WAIT.ms + SOCKET_WAIT.replies * quickestMs(record));
  return onPage(
    page,
    pursueMeasurement(input, { ...document, asked: 'socket', claim: PROOF.noWebSocket, timeoutMs, oneRun: false }),
  );
}

/** A file can be asked for only from its page, so a page that is no longer open is loaded again first. */
function onPage({ input, judge, document, leftMs }: Page, next: Next): Next {
  if (typeof next !== 'object' || next?.kind !== 'request' || input.openPage === judge.name) return next;
  return pursue(input, { ...document, answers: triesOf(input.record, document).filter(isAnswer).length + 1 }, leftMs);
}

function hasLoaded({ input, document }: Page): boolean {
  return triesOf(input.record, document).some(isAnswer);
}

function isLastOfOurs(judge: JudgeChoice, ofKind: JudgeChoice[], kinds: JudgeChoice[][]): boolean {
  return judge.ours && !kinds.slice(kinds.indexOf(ofKind) + 1).some((later) => later.some(({ ours }) => ours));
}

function hasReplied(record: CheckRecord, judges: JudgeChoice[]): boolean {
  return repliesIn(record).some((reply) => judges.some(({ name }) => name === reply.judge));
}

function wasVisited(record: CheckRecord, { name }: JudgeChoice): boolean {
  return record.observations.some((seen) => seen.judge === name && !excuseFor(record, seen));
}

/** If nothing at all gets through, the plain page's failures and the TLS page's count together. */
function isHopeless(record: CheckRecord): boolean {
  const failures = record.observations.filter((seen) => !excuseFor(record, seen));
  return !failures.some(isAnswer) && provenIn(record, PROOF.deadInChrome, failures) !== undefined;
}
