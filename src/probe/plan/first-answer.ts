// The search for a first answer. Protocols are tried one by one, and overlap only while the proxy is silent.
import type { Proxy, Scheme } from '../../proxy/proxy.js';
import { DEADLINES, SHORTEST_TRY_SHARE } from '../budget.js';
import { excuseFor } from '../controls.js';
import { isGateway } from '../gateway.js';
import { hasSpoken, outcomeOf } from '../outcome.js';
import { PROOF, proofOf } from '../proof.js';
import { hasHung, wasCrowdedOut } from '../queries.js';
import { isKnownToCarry, isSocks, type CheckRecord, type Observation, type Route } from '../record.js';
import { provenIn } from '../failure-runs.js';
import { besideHung, silentEnoughMs, WAIT } from './overlap.js';
import { pendingOf, pursue, triesOf } from './question.js';
import type { Next, PlanInput, Question, Step } from './steps.js';
import { timeLeftMs } from './time-left.js';

const SOCKS_PORTS = [1080, 1081, 4145, 4153, 5678, 9050];
/** A greeting in another protocol may take this many times as long as the first answer did. */
const FIRST_WORDS = { factor: 1.5, atLeastMs: 500 };
/** Shares of `--timeout`. */
const SHARE = { stillClosed: 1 / 4, secondTry: 1 / 2, greeting: 1 / 12 };
/** The second route of a protocol is tried after the first routes of this many protocols. */
const SECOND_ROUTE_AFTER = 2.5;
/** A plain request and one under TLS. An HTTP proxy's third route is a tunnel too, and needs no full count of its own. */
const MAIN_ROUTES = 2;

export function schemesToTry(proxy: Proxy, first?: Scheme | null): Pick<PlanInput, 'schemes' | 'withoutLogin'> {
  const { schemes, withoutLogin } = usualSchemes(proxy);
  return { schemes: schemes.toSorted((a, b) => Number(b === first) - Number(a === first)), withoutLogin };
}

/** Lists mostly write `https://` for a plain proxy that allows CONNECT. But a login given for it stays under TLS. */
function usualSchemes({ scheme, port, user, pass }: Proxy): Pick<PlanInput, 'schemes' | 'withoutLogin'> {
  if (scheme === 'https')
    return { schemes: ['https', 'http'], withoutLogin: user === null && pass === null ? undefined : 'http' };
  if (scheme) return { schemes: [scheme] };
  return {
    schemes: SOCKS_PORTS.includes(port) ? ['socks5', 'socks4', 'http', 'https'] : ['http', 'socks5', 'socks4', 'https'],
  };
}

/** Null when there is nothing left to try. */
export function search(input: PlanInput): Next {
  const { record, pending } = input;
  const unexcused = record.observations.filter((seen) => !excuseFor(record, seen));
  const hasOpened = record.observations.some((seen) => seen.reached !== 'nothing' || outcomeOf(seen) === 'dropped');
  const cannotDial = unexcused.some((seen) => outcomeOf(seen) === 'cannot-dial');
  if (pending.length === 0 && !hasOpened && (cannotDial || proofOf(PROOF.shut, unexcused))) return null;

  const isCrowded = unexcused.some((seen) => wasCrowdedOut(record, seen));
  const leftMs = timeLeftMs(input, isCrowded ? DEADLINES.crowdedSearch : DEADLINES.search);
  const hasTime = leftMs >= record.timeoutMs * SHORTEST_TRY_SHARE.search;
  if (pending.length > 0 && !hasTime) return WAIT;
  if (pending.length > 0)
    return isGateway(record, pending)
      ? besideHung(input, () => askNext(input, leftMs))
      : (hedge(input, hasOpened, leftMs) ?? WAIT);
  if (!hasTime)
    return questionsFor(input).some((question) => lackedAJudge(input, question)) ? 'no-judge' : 'out-of-time';
  return askNext(input, leftMs);
}

function askNext(input: PlanInput, leftMs: number): Next {
  let blocked = false;
  for (const question of questionsFor(input)) {
    const step = pursue(input, question, leftMs);
    if (step === 'no-judge') blocked = true;
    else if (step) return step;
  }
  return blocked ? 'no-judge' : null;
}

/** How long to wait for a greeting in another protocol, once the port has shown how quick it is. */
export function firstWordsMs({ observations }: CheckRecord): number | undefined {
  const times = observations
    .filter((seen) => hasSpoken(seen) && !seen.reused)
    .map(({ startMs, endMs }) => endMs - startMs);
  return times.length > 0 ? Math.max(FIRST_WORDS.atLeastMs, FIRST_WORDS.factor * (times[0] ?? 0)) : undefined;
}

/**
 * If the host has no slot to spare, a gateway's time must not be spent on protocols that it ignores. It answers a
 * greeting at once, whereas an HTTP request and a first SOCKS4 request must wait for an exit.
 */
function greetingMs({ record, schemes, hasSpareSlot }: PlanInput, scheme: Scheme): number | undefined {
  const isFirstInSocks4 = scheme === 'socks4' && !record.observations.some((seen) => seen.scheme === scheme);
  if (hasSpareSlot || schemes.length === 1 || scheme === 'http' || isFirstInSocks4 || !hasHung(record))
    return undefined;
  return isGateway(record) ? Math.max(FIRST_WORDS.atLeastMs, record.timeoutMs * SHARE.greeting) : undefined;
}

export function routesOf(scheme: Scheme, { judges, record }: PlanInput): Route[] {
  const routes: Route[] = isSocks(scheme) ? ['tunnel', 'tls'] : ['forward', 'tls', 'tunnel'];
  const rank = (route: Route) => Number(!isKnownToCarry(record, scheme, route));
  return routes
    .filter((route) => judges.some(({ tls }) => tls === (route === 'tls')))
    .sort((a, b) => rank(a) - rank(b));
}

/** A proxy may carry only the one kind of request that could not be tried, because its judges were down. */
function lackedAJudge({ record, judges }: PlanInput, question: Question): boolean {
  const ofKind = judges.filter(({ tls }) => tls === (question.route === 'tls'));
  return triesOf(record, question).length === 0 && ofKind.every(({ up, failedRecently }) => !up || failedRecently);
}

/** Starts another request beside those that are silent. A server may ignore every protocol and method but its own. */
function hedge(input: PlanInput, hasOpened: boolean, leftMs: number): Step | null {
  const { record, pending, nowMs } = input;
  const isOpen = hasOpened || pending.some(({ reached }) => reached !== 'nothing');
  const dueMs = isOpen ? silentEnoughMs(input) : nowMs + record.timeoutMs * SHARE.stillClosed;
  if (dueMs > nowMs) return { kind: 'wait', untilMs: dueMs };

  const speaking = pending.find(hasSpoken)?.scheme;
  const copies = (question: Question) => pendingOf(input, question);
  const open = questionsFor(input).filter(
    (question) =>
      question.scheme === (speaking ?? question.scheme) &&
      triesOf(record, question).every(({ reached }) => reached === 'nothing'),
  );
  const [first] = pending;
  const secondTryMs = (first?.startMs ?? 0) + record.timeoutMs * SHARE.secondTry;
  // The judge itself may be stalling that one request.
  const again = open.filter(
    (question) => copies(question) === 1 && question.scheme === first?.scheme && question.route === first.route,
  );
  const [question] = [...open.filter((one) => copies(one) === 0), ...(nowMs >= secondTryMs ? again : [])];
  const step = question && pursue(input, question, leftMs);
  if (step && step !== 'no-judge') return step;
  return nowMs < secondTryMs ? { kind: 'wait', untilMs: secondTryMs } : null;
}

/** A protocol that the port has spoken comes first. Among the rest, whatever was tried least. */
function questionsFor(input: PlanInput): Question[] {
  const { record, schemes, withoutLogin, pending } = input;
  const spoken = new Set([...record.observations, ...pending].filter(hasSpoken).map(({ scheme }) => scheme));
  const unspoken = spoken.size > 0 ? PROOF.notThisWay : schemes.length > 1 ? PROOF.notThisProtocol : PROOF.dead;
  // A web server closes on every CONNECT, so one such failure is enough.
  const servesPages = record.observations.some((seen) => outcomeOf(seen) === 'foreign');

  const ranked = schemes.flatMap((scheme, place): { question: Question; place: number }[] => {
    const routes = isRuledOut(record, scheme, spoken.has(scheme)) ? [] : routesOf(scheme, input);
    if (scheme === withoutLogin && spoken.size > 0) return [];
    if (spoken.has(scheme)) {
      const claimFor = (at: number) => (servesPages || at >= MAIN_ROUTES ? PROOF.notThisWay : PROOF.dead);
      return routes.map((route, at) => ({
        question: { scheme, route, claim: claimFor(at), isPatient: true },
        place: 0,
      }));
    }

    // An HTTP proxy that only tunnels may close on anything else, or ignore it.
    const worthTrying = routes.slice(0, scheme === 'http' || schemes[0] === 'https' ? 2 : 1);
    return worthTrying.map((route, at) => ({
      question: {
        scheme,
        route,
        claim: at > 0 ? PROOF.notThisWay : unspoken,
        firstWordsMs: firstWordsMs(record) ?? greetingMs(input, scheme),
        isPatient: true,
      },
      place: place + at * SECOND_ROUTE_AFTER,
    }));
  });
  const gateway = isGateway(record, pending);
  const isUnspoken = ({ scheme }: Question) => Number(!spoken.has(scheme));
  return ranked
    .map((one) => ({
      ...one,
      tries: triesOf(record, one.question).length + (gateway ? pendingOf(input, one.question) : 0),
    }))
    .sort((a, b) => isUnspoken(a.question) - isUnspoken(b.question) || a.tries - b.tries || a.place - b.place)
    .map(({ question }) => question);
}

/** Whether the port has answered this protocol in another, or wants a login that we do not have. */
export function isRuledOut(record: CheckRecord, scheme: Scheme, isSpoken: boolean): boolean {
  const tried = record.observations.filter((seen) => seen.scheme === scheme && !excuseFor(record, seen));
  const isOther = (seen: Observation) => ['other-protocol', 'proxy-tls'].includes(outcomeOf(seen));
  return (!isSpoken && tried.some(isOther)) || provenIn(record, PROOF.wrongLogin, tried) !== undefined;
}
