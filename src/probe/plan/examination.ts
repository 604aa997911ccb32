// What the curl stage asks of a proxy once it has answered, one request at a time.
import { REPLY } from '../../judge/request.js';
import type { Scheme } from '../../proxy/proxy.js';
import { DEADLINES, roundBytes, SHORTEST_TRY_SHARE } from '../budget.js';
import { isGateway } from '../gateway.js';
import { hasSpoken, isAnswer, outcomeOf } from '../outcome.js';
import { PROOF, TIMES_VARIED } from '../proof.js';
import { brokenFileIn, hasTunnelled, mainScheme, plainRouteOf, replacedFileIn, repliesIn } from '../queries.js';
import { isSocks, responseOf, type CheckRecord, type Route } from '../record.js';
import { presentRun, provenIn } from '../failure-runs.js';
import { variationsIn } from '../tampering.js';
import { measure } from './measurements.js';
import { askAgain, pursueInOrder } from './question.js';
import { retime } from './retiming.js';
import { firstWordsMs, isRuledOut, routesOf, search } from './first-answer.js';
import type { Next, PlanInput, Question, Questions } from './steps.js';
import { timeLeftMs } from './time-left.js';

/**
 * How many replies are asked for. The second uses a new connection, which may have another exit. The third follows the
 * files.
 */
const REPLIES = { beforeFiles: 2, inAll: 3 };
/** A SOCKS4 server without 4a treats a name as an unroutable address, and may wait long for it. */
const NAME_WAIT = { ms: 2000, replies: 2 };

export const SOCKET_QUESTIONS: Questions = { next, mayOverlap: true };

/** Other protocols come after the measurements, since some proxies ban a caller after a wrong greeting. */
function next(input: PlanInput): Next {
  const { record, round, pending } = input;
  const hasBytes = round.bytes <= roundBytes(false).enough || round.bytes <= roundBytes(isGateway(record)).enough;
  if (!record.observations.some(isAnswer)) return hasBytes || pending.length > 0 ? search(input) : null;
  if (record.heartbeat) return null;

  const leftMs = timeLeftMs(input, DEADLINES.round);
  if (!hasBytes) return measure(input);
  if (leftMs < record.timeoutMs * SHORTEST_TRY_SHARE.later) return measure(input) ?? 'out-of-time';

  // While the proxy fails requests that it carried before, other questions would prove nothing.
  const run = presentRun(record);
  if (provenIn(record, PROOF.stopped, run)) return measure(input);
  return (
    (run.length > 0 ? askAgain(input, run.at(-1)) : null) ??
    pursueInOrder(input, inMainProtocol(input), leftMs) ??
    (replacedFileIn(record) ? null : (retime(input) ?? measure(input))) ??
    pursueInOrder(input, otherProtocols(input), leftMs) ??
    isItStillThere(input)
  );
}

function* inMainProtocol(input: PlanInput): Generator<Question> {
  const { record } = input;
  const scheme = mainScheme(record) ?? 'http';
  const usual: Route = isSocks(scheme) ? 'tunnel' : 'forward';
  const claim = PROOF.noRoute;

  yield { scheme, route: usual, claim, oneRun: true };
  if (!plainRouteOf(record, scheme)) yield { scheme, route: 'tunnel', claim, oneRun: true };
  yield { scheme, route: 'tls', claim, oneRun: true };

  const route = plainRouteOf(record, scheme) ?? 'tls';
  if (route === 'forward') yield* isItAProxy(record, scheme);
  yield { scheme, route, claim: PROOF.stopped, answers: REPLIES.beforeFiles };
  if (route !== 'tls') yield* files(input, scheme, route);
  yield { scheme, route, claim: PROOF.stopped, answers: REPLIES.inAll, mayReuse: true };

  yield { scheme, route: usual, claim };
  if (!plainRouteOf(record, scheme)) yield { scheme, route: 'tunnel', claim };
  yield { scheme, route: 'tls', claim };
  yield* link(record, scheme);
  yield* remoteDns(record);
  yield* whoVariesIt(record, scheme);
}

/** The edge of a CDN answers for the one judge that it hosts. A proxy reaches others too, or opens a tunnel. */
function* isItAProxy(record: CheckRecord, scheme: Scheme): Generator<Question> {
  const answers = record.observations.filter(isAnswer);
  // Only a tunnel shows the exit to a judge that takes X-Forwarded-For for the caller.
  const showsExit = answers.some((answer) => responseOf(answer)?.exit);
  if (hasTunnelled(record) && showsExit) return;

  const first = answers[0]?.judge;
  const claim = PROOF.stopped;
  yield { scheme, route: 'forward', claim, judges: (name) => name !== first };
  const refused = record.observations.some(
    (seen) => seen.route === 'forward' && seen.judge !== first && !isAnswer(seen),
  );
  const isHosted = answers.every(({ judge }) => judge === first) && (refused || record.judges[first ?? '']?.fronted);
  const mayBeEcho = answers.every((answer) => responseOf(answer)?.added?.['proxy-connection']);
  if (isHosted || !showsExit || mayBeEcho) yield { scheme, route: 'tunnel', claim };
}

function* files({ record, judges }: PlanInput, scheme: Scheme, route: Route): Generator<Question> {
  const offering = judges.filter((judge) => judge.parts.length > 0 && !refusesThisProxy(record, judge.name));
  const names = offering.reduce<string[]>((most, { parts }) => (parts.length > most.length ? parts : most), []);
  const claim = PROOF.brokenFile;
  for (const asked of names) {
    const hasIt = (name: string) => offering.some((judge) => judge.name === name && judge.parts.includes(asked));
    yield { scheme, route, asked, claim, judges: hasIt, mayReuse: true };
    if (brokenFileIn(record) ?? replacedFileIn(record)) return;
  }
}

function refusesThisProxy({ observations }: CheckRecord, judge: string): boolean {
  const replies = observations.filter((seen) => seen.judge === judge && seen.asked === REPLY && hasSpoken(seen));
  return (
    replies.some((seen) => outcomeOf(seen) !== 'abandoned') &&
    !replies.some(isAnswer) &&
    observations.some((seen) => isAnswer(seen) && seen.route !== 'tls')
  );
}

/**
 * The request with a link in its query may have been refused by chance. It is retried, since the link is a test of its
 * own.
 */
function* link(record: CheckRecord, scheme: Scheme): Generator<Question> {
  const reply = repliesIn(record).find((one) => one.scheme === scheme && one.withoutLink);
  if (reply)
    yield { scheme, route: reply.route, claim: PROOF.stopped, withLink: true, judges: (name) => name === reply.judge };
}

/** A SOCKS proxy that has only been given addresses is given a name. */
function* remoteDns(record: CheckRecord): Generator<Question> {
  const answers = record.observations.filter(isAnswer);
  const byAddress = answers.findLast(({ socksTarget }) => socksTarget === 'address');
  if (!byAddress || answers.some(({ socksTarget }) => socksTarget === 'name')) return;
  const { scheme, route, judge, startMs, endMs } = byAddress;
  const timeoutMs = Math.min(record.timeoutMs, NAME_WAIT.ms + NAME_WAIT.replies * (endMs - startMs));
  yield { scheme, route, claim: PROOF.noNames, socksTarget: 'name', judges: (name) => name === judge, timeoutMs };
}

/**
 * The reply differs in a way that the judge itself might cause. A tunnel has the same exit, so it shows whether the
 * judge does.
 */
function* whoVariesIt(record: CheckRecord, scheme: Scheme): Generator<Question> {
  const varied = repliesIn(record).find(
    (reply) => reply.route === 'forward' && variationsIn(responseOf(reply)).length > 0,
  );
  if (!varied) return;
  const atThatJudge = {
    scheme,
    claim: PROOF.stopped,
    judges: (name: string) => name === varied.judge,
  };
  yield { ...atThatJudge, route: 'tunnel' };
  const tunnelled = repliesIn(record).filter(({ route, judge }) => route === 'tunnel' && judge === varied.judge);
  if (tunnelled.length === 0 || tunnelled.some((reply) => variationsIn(responseOf(reply)).length > 0)) return;
  for (const route of ['tunnel', 'forward'] as const) yield { ...atThatJudge, route, answers: TIMES_VARIED };
}

function* otherProtocols(input: PlanInput): Generator<Question> {
  const { record, schemes, withoutLogin } = input;
  for (const scheme of schemes.filter((one) => one !== withoutLogin)) {
    for (const [at, route] of routesOf(scheme, input).entries()) {
      const earlier = record.observations.filter((seen) => seen.scheme === scheme);
      const isSpoken = earlier.some(hasSpoken);
      if (earlier.some(isAnswer) || isRuledOut(record, scheme, isSpoken) || (at > 0 && !isSpoken)) break;
      yield { scheme, route, claim: PROOF.noOtherProtocol, firstWordsMs: firstWordsMs(record) };
    }
  }
}

/** One more reply, if a greeting in another protocol may have got us banned. */
function isItStillThere(input: PlanInput): Next {
  const { record } = input;
  const last = repliesIn(record).findLast(({ scheme }) => scheme === mainScheme(record));
  const since = record.observations.slice(
    record.observations.findLastIndex((seen) => seen.asked === REPLY && isAnswer(seen)) + 1,
  );
  const hasGreeted = since.some((seen) => seen.scheme !== last?.scheme && !hasSpoken(seen));
  return hasGreeted ? askAgain(input, last, PROOF.bannedUs) : null;
}
