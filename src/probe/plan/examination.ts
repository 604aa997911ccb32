// What is asked of a proxy once it has answered, one request at a time.
import { REPLY } from '../../judge/request.js';
import type { Scheme } from '../../proxy/proxy.js';
import { hasSpoken, isAnswer, outcomeOf } from '../outcome.js';
import { isSocks, responseOf, type CheckRecord, type Route } from '../record.js';
import { brokenPartOf, hasTunnelled, mainScheme, plainRouteOf } from '../queries.js';
import { pursue, type Question } from './question.js';
import { firstWordsMs, isRuledOut, routesOf } from './search.js';
import { elapsedMs, type PlanInput, type Step } from './steps.js';

/** A proxy that has answered gets this many times `--timeout` in all. */
const DEADLINES = 4;
const SHORTEST_TRY_SHARE = 1 / 4;
const REPLIES = 3;
const ONE_SILENCE = { silent: 1 };

/** Null when there is nothing left to ask. */
export function examine(situation: PlanInput): Step | 'no-judge' | 'out-of-time' | null {
  const { timeoutMs } = situation.record;
  const timeLeftMs = DEADLINES * timeoutMs - elapsedMs(situation);
  if (timeLeftMs < timeoutMs * SHORTEST_TRY_SHARE) return 'out-of-time';

  for (const question of questionsFor(situation)) {
    const step = pursue(situation, question, timeLeftMs);
    if (step) return step;
  }
  return null;
}

/** In order. Each is worked out only when those before it are settled, since it may depend on them. */
function* questionsFor(situation: PlanInput): Generator<Question> {
  const { record } = situation;
  const scheme = mainScheme(record) ?? 'http';
  const usual: Route = isSocks(scheme) ? 'tunnel' : 'forward';

  // A silence costs a whole deadline, so its second try waits until the rest is done.
  yield { scheme, route: usual, tries: ONE_SILENCE };
  if (!plainRouteOf(record, scheme)) yield { scheme, route: 'tunnel', tries: ONE_SILENCE };
  yield { scheme, route: 'tls', tries: ONE_SILENCE };

  const route = plainRouteOf(record, scheme) ?? 'tls';
  if (route === 'forward') yield* isItAProxy(record, scheme);
  // On a new connection, which may come out elsewhere, and gives a second measure of the latency.
  yield { scheme, route, answers: 2 };
  if (route !== 'tls') yield* parts(situation, scheme, route);
  yield { scheme, route, answers: REPLIES, mayReuse: true };

  yield { scheme, route: usual };
  yield { scheme, route: 'tls' };
  yield* otherProtocols(situation);
  yield* remoteDns(record);
}

/** The edge of a CDN answers for the one judge that it hosts. A proxy reaches others too, or opens a tunnel. */
function* isItAProxy(record: CheckRecord, scheme: Scheme): Generator<Question> {
  const answers = record.observations.filter(isAnswer);
  // Only a tunnel shows the exit to a judge that takes X-Forwarded-For for the caller.
  const showsExit = answers.some((answer) => responseOf(answer)?.exit);
  if (hasTunnelled(record) && showsExit) return;

  const first = answers[0]?.judge;
  const other: Question = { scheme, route: 'forward', judges: ({ name }) => name !== first, tries: ONE_SILENCE };
  yield other;
  const refused = record.observations.some(
    (seen) => seen.route === 'forward' && seen.judge !== first && !isAnswer(seen),
  );
  const isHosted = answers.every(({ judge }) => judge === first) && (refused || record.judges[first ?? '']?.fronted);
  if (isHosted || !showsExit) yield { scheme, route: 'tunnel', tries: ONE_SILENCE };
}

function* parts({ record, judges }: PlanInput, scheme: Scheme, route: Route): Generator<Question> {
  const offering = judges.filter((judge) => judge.parts.length > 0 && !refusesThisProxy(record, judge.name));
  const names = offering.reduce<string[]>((most, { parts }) => (parts.length > most.length ? parts : most), []);
  // A proxy that breaks small replies too is merely unsteady, so a part gets more chances.
  const isUnsteady = record.observations.some(
    (seen) =>
      seen.scheme === scheme &&
      seen.route === route &&
      seen.asked === REPLY &&
      ['cut', 'dropped'].includes(outcomeOf(seen)),
  );
  for (const asked of names) {
    const judges: Question['judges'] = ({ name }) => offering.some((judge) => judge.name === name);
    yield { scheme, route, asked, judges, mayReuse: true, tries: { cut: isUnsteady ? 4 : 2 } };
    if (brokenPartOf(record)) return;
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

/** These come last, since some proxies ban a caller after a wrong greeting. */
function* otherProtocols(situation: PlanInput): Generator<Question> {
  const { record, schemes, withoutLogin } = situation;
  for (const scheme of schemes) {
    for (const [at, route] of routesOf(scheme, situation).entries()) {
      const earlier = record.observations.filter((seen) => seen.scheme === scheme);
      const isSpoken = earlier.some(hasSpoken);
      if (
        scheme === withoutLogin ||
        earlier.some(isAnswer) ||
        isRuledOut(record, scheme, isSpoken) ||
        (at > 0 && !isSpoken)
      )
        break;
      const tries = { silent: 1, dropped: 1, 'closed-port': 1, 'no-connection': 1, cut: 1, denied: 1, unsupported: 1 };
      yield { scheme, route, tries, firstWordsMs: firstWordsMs(record) };
    }
  }
}

/** A SOCKS proxy that has only been given addresses is given a name. */
function* remoteDns(record: CheckRecord): Generator<Question> {
  const answers = record.observations.filter(isAnswer);
  const byAddress = answers.findLast(({ socksTarget }) => socksTarget === 'address');
  if (!byAddress || answers.some(({ socksTarget }) => socksTarget === 'name')) return;
  const { scheme, route, judge, startMs, endMs } = byAddress;
  const tries = { silent: 1, dropped: 3, unreachable: 2 };
  // SOCKS4 takes a name for an address that leads nowhere, and may wait long for it.
  const timeoutMs = Math.min(record.timeoutMs, 2000 + 2 * (endMs - startMs));
  yield { scheme, route, socksTarget: 'name', judges: ({ name }) => name === judge, tries, timeoutMs };
}
