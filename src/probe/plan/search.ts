// The search for a first answer. Protocols are tried one by one, and overlap only while the proxy is silent.
import type { Proxy, Scheme } from '../../proxy/proxy.js';
import { excuseFor } from '../controls.js';
import { hasSpoken, outcomeOf } from '../outcome.js';
import { isSocks, type CheckRecord, type Route } from '../record.js';
import { wasCrowdedOut } from '../queries.js';
import { pursue, triesOf, type Question } from './question.js';
import { elapsedMs, type PlanInput, type Step } from './steps.js';

const SOCKS_PORTS = [1080, 1081, 4145, 4153, 5678, 9050];
const MIN_FIRST_WORDS_MS = 500;
/** Shares of `--timeout`. */
const SHARE = { firstSilence: 1 / 4, laterSilence: 1 / 12, secondTry: 1 / 2, shortestTry: 1 / 8 };

/** Lists mostly write `https://` for a plain proxy that allows CONNECT. But a login given for it stays under TLS. */
export function schemesToTry({ scheme, port, user, pass }: Proxy): Pick<PlanInput, 'schemes' | 'withoutLogin'> {
  if (scheme === 'https')
    return { schemes: ['https', 'http'], withoutLogin: user === null && pass === null ? undefined : 'http' };
  if (scheme) return { schemes: [scheme] };
  return {
    schemes: SOCKS_PORTS.includes(port) ? ['socks5', 'socks4', 'http', 'https'] : ['http', 'socks5', 'socks4', 'https'],
  };
}

/** Null when there is nothing left to try. */
export function search(situation: PlanInput): Step | 'no-judge' | 'out-of-time' | null {
  const { record, pending } = situation;
  const standing = record.observations.filter((seen) => !excuseFor(record, seen));
  // A port that does not open costs one connection, whatever it might have spoken.
  const hasOpened = record.observations.some((seen) => seen.reached !== 'nothing' || outcomeOf(seen) === 'dropped');
  if (pending.length === 0 && !hasOpened && standing.length > 0) return null;

  // What was turned away beside a silent connection gets its chance alone, after that one has run out.
  const deadlines = standing.some((seen) => wasCrowdedOut(record, seen)) ? 2 : 1;
  const timeLeftMs = deadlines * record.timeoutMs - elapsedMs(situation);
  const hasTime = timeLeftMs >= record.timeoutMs * SHARE.shortestTry;
  if (pending.length > 0)
    return (hasTime ? hedge(situation, hasOpened, timeLeftMs) : null) ?? { kind: 'wait', untilMs: Infinity };
  if (!hasTime) return 'out-of-time';

  let blocked = false;
  for (const question of questionsFor(situation)) {
    const step = pursue(situation, question, timeLeftMs);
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
  return times.length > 0 ? Math.max(MIN_FIRST_WORDS_MS, 1.5 * (times[0] ?? 0)) : undefined;
}

export function routesOf(scheme: Scheme, { judges }: PlanInput): Route[] {
  const routes: Route[] = isSocks(scheme) ? ['tunnel', 'tls'] : ['forward', 'tls', 'tunnel'];
  return routes.filter((route) => judges.some(({ tls }) => tls === (route === 'tls')));
}

/** Starts another request beside those that are silent. A server may ignore every protocol and method but its own. */
function hedge(situation: PlanInput, hasOpened: boolean, timeLeftMs: number): Step | null {
  const { record, pending, nowMs } = situation;
  const silenceMs = record.timeoutMs * (pending.length > 1 ? SHARE.laterSilence : SHARE.firstSilence);
  const isOpen = hasOpened || pending.some(({ reached }) => reached !== 'nothing');
  const dueMs = (isOpen ? Math.max(...pending.map(({ heardMs }) => heardMs)) : nowMs) + silenceMs;
  if (dueMs > nowMs) return { kind: 'wait', untilMs: dueMs };

  const speaking = pending.find(hasSpoken)?.scheme;
  const copies = ({ scheme, route }: Question) =>
    pending.filter((one) => one.scheme === scheme && one.route === route).length;
  const open = questionsFor(situation).filter(
    (question) => question.scheme === (speaking ?? question.scheme) && triesOf(record, question).length === 0,
  );
  const [first] = pending;
  const secondTryMs = (first?.startMs ?? 0) + record.timeoutMs * SHARE.secondTry;
  // The judge may be sitting on that one request.
  const again = open.filter(
    (question) => copies(question) === 1 && question.scheme === first?.scheme && question.route === first.route,
  );
  const [question] = [...open.filter((one) => copies(one) === 0), ...(nowMs >= secondTryMs ? again : [])];
  const step = question && pursue(situation, question, timeLeftMs);
  if (step && step !== 'no-judge') return step;
  return nowMs < secondTryMs ? { kind: 'wait', untilMs: secondTryMs } : null;
}

/** A protocol that the port has spoken comes first. Among the rest, whatever was tried least. */
function questionsFor(situation: PlanInput): Question[] {
  const { record, schemes, withoutLogin, pending } = situation;
  const spoken = new Set([...record.observations, ...pending].filter(hasSpoken).map(({ scheme }) => scheme));
  const drops = spoken.size > 0 ? 2 : schemes.length > 1 ? 5 : undefined;
  // Web servers close on CONNECT by habit, not by chance.
  const servesPages = record.observations.some((seen) => outcomeOf(seen) === 'foreign');

  const ranked = schemes.flatMap((scheme, place) => {
    const routes = isRuledOut(record, scheme, spoken.has(scheme)) ? [] : routesOf(scheme, situation);
    if (scheme === withoutLogin && spoken.size > 0) return [];
    if (spoken.has(scheme)) {
      const tries = { silent: 1, dropped: servesPages ? 2 : undefined };
      return routes.map((route) => ({ question: { scheme, route, tries }, rank: -100 }));
    }

    // An HTTP proxy that only tunnels may close on anything else, or ignore it.
    const worthTrying = routes.slice(0, scheme === 'http' || schemes[0] === 'https' ? 2 : 1);
    return worthTrying.map((route, at) => {
      const dropped = at > 0 ? 2 : drops;
      const question = {
        scheme,
        route,
        tries: { silent: 1, dropped, 'closed-port': dropped },
        firstWordsMs: firstWordsMs(record),
      };
      return { question, rank: (place + at * 2.5) / 10 };
    });
  });
  if (record.observations.length === 0) return ranked.sort((a, b) => a.rank - b.rank).map(({ question }) => question);
  return ranked
    .map(({ question, rank }) => ({ question, rank: rank + triesOf(record, question).length }))
    .sort((a, b) => a.rank - b.rank)
    .map(({ question }) => question);
}

/** Whether the port has answered this protocol in another, or wants a login that we do not have. */
export function isRuledOut(record: CheckRecord, scheme: Scheme, isSpoken: boolean): boolean {
  return record.observations.some((seen) => {
    if (seen.scheme !== scheme || excuseFor(record, seen)) return false;
    const outcome = outcomeOf(seen);
    return outcome === 'login' || (!isSpoken && (outcome === 'other-protocol' || outcome === 'proxy-tls'));
  });
}
