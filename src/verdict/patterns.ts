// What the rules look for, where that takes more than one observation.
import type { Difference } from '../judge/comparison.js';
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { counts, excuseFor, isSameQuestion } from '../probe/controls.js';
import { hasSpoken, isProxysError, outcomeOf } from '../probe/outcome.js';
import { PROOF, proofOf, TIMES_VARIED } from '../probe/proof.js';
import { isSocks, requestsIn, responseOf, type CheckRecord, type Observation, type Route } from '../probe/record.js';
import { brokenFileIn, hasTunnelled, replacedFileIn } from '../probe/queries.js';
import { provenIn } from '../probe/failure-runs.js';
import { standInOf, variationsIn } from '../probe/tampering.js';
import { having, type Case } from './case.js';

/**
 * A foreign page usually means a mere web server. From a port that has shown itself to be a proxy, it is a swapped
 * page.
 */
export function swappedPage({ record, replies }: Case, among: Observation[]): Observation | undefined {
  return having(among, 'foreign').find((failure) => {
    const isProxy =
      // One port may serve a web site beside a SOCKS proxy.
      replies.some(({ scheme }) => scheme === failure.scheme) ||
      failure.client === 'chrome' ||
      (isSocks(failure.scheme) && hasReached(failure.reached, 'tunnel'));
    const plain = replies.filter(({ route }) => route !== 'tls');
    // A judge that is not ours may send proxies to a page of its own.
    const isChoosy =
      !record.judges[failure.judge]?.ours && plain.length > 0 && plain.every(({ judge }) => judge !== failure.judge);
    return isProxy && !isChoosy;
  });
}

/** A difference that every forwarded reply has, and that the same judge does not make for the same caller in a tunnel. */
export function changeOutsideTunnel({ record, replies }: Case): Difference | undefined {
  const variations = (reply: Observation) => variationsIn(responseOf(reply));
  const varied = replies.find((reply) => reply.route === 'forward' && variations(reply).length > 0);
  if (!varied || record.judges[varied.judge]?.headers !== 'all') return undefined;

  const on = (route: Route) => replies.filter((reply) => reply.route === route && reply.judge === varied.judge);
  const [forwarded, tunnelled] = [on('forward'), on('tunnel')];
  // A judge may also answer differently to a header that the proxy has added.
  const isSameCaller = [...forwarded, ...tunnelled]
    .map(responseOf)
    .every(
      (reply) =>
        reply?.exit === responseOf(varied)?.exit &&
        Object.keys(reply?.added ?? {}).every((name) => name === 'connection'),
    );
  const isConsistent =
    forwarded.every((reply) => variations(reply).length > 0) &&
    tunnelled.every((reply) => variations(reply).length === 0);
  const isEnough = Math.min(forwarded.length, tunnelled.length) >= TIMES_VARIED;
  return isSameCaller && isConsistent && isEnough ? variations(varied)[0] : undefined;
}

/** A peer that speaks TLS and never agrees with us, while the judge does. */
export function forgedHandshake({ replies }: Case, among: Observation[]): Observation | undefined {
  return replies.some(({ route }) => route === 'tls')
    ? undefined
    : proofOf(PROOF.unsafe, having(among, 'forged-handshake'));
}

/** A part of the site that never arrived, while small replies passed between its failures. */
export function brokenPart({ record, replies }: Case): Observation | undefined {
  return replies.length > 0 ? brokenFileIn(record, (failure) => counts(record, failure)) : undefined;
}

/** A part of the site that never arrived, with what came in its place and would do harm. */
export function replacedFile({ record }: Case): { asked: string; standIn: Difference } | undefined {
  const proof = replacedFileIn(record, (failure) => counts(record, failure));
  const standIn = proof && standInOf(responseOf(proof));
  return standIn && { asked: proof.asked, standIn };
}

/**
 * It forwards to some judges and opens no tunnel. That is a CDN's `edge` if those judges are on a CDN, or if they see
 * us as the caller. Otherwise it is `unclear`, unless it names itself as a proxy.
 */
export function narrowForwarder({ record, replies, counted }: Case): 'edge' | 'unclear' | undefined {
  if (
    replies.length === 0 ||
    replies.some(({ route, client }) => route !== 'forward' || client === 'chrome') ||
    hasTunnelled(record)
  )
    return undefined;
  const refused = counted.filter((failure) => failure.asked === REPLY && outcomeOf(failure) !== 'judge-error');
  if (!refused.some(({ route }) => route !== 'forward')) return undefined;

  const refusesJudges = refused.some(
    ({ route, judge }) => route === 'forward' && replies.every((reply) => reply.judge !== judge),
  );
  const isHosted = replies.every(({ judge }) => record.judges[judge]?.fronted);
  const showsUs = replies.every((reply) => record.ownAddresses.includes(responseOf(reply)?.exit ?? ''));
  const namesItself = replies.some((reply) => responseOf(reply)?.added?.via);
  if (isHosted && (refusesJudges || (showsUs && !namesItself))) return 'edge';
  if (!refusesJudges || namesItself) return undefined;
  return showsUs ? 'edge' : 'unclear';
}

/** The judge's own refusal of this proxy. A 429 is the proxy's if it is known to give some itself. */
export function judgeRefusal({ record, failures: all }: Case): Observation | undefined {
  const failures = all.filter((failure) => excuseFor(record, failure)?.of !== 'host');
  const limits = having(failures, 'limited');
  return (
    having(failures, 'judge-error')[0] ??
    (limits.some(isProxysError) ? undefined : limits[0]) ??
    failures.find((failure) => turnsChromeAway(record, failure))
  );
}

/**
 * A gateway rejects a right login now and then. So among other failures, a rejected login must be proven, or be the
 * commonest.
 */
export function rejectedLogin({ record, failures, counted }: Case): Observation | undefined {
  const logins = having(failures, 'login');
  const spoken = failures.filter((seen) => seen.scheme === logins[0]?.scheme && hasSpoken(seen));
  const isUsual = logins.length >= spoken.length / 2 || provenIn(record, PROOF.wrongLogin, logins);
  return isUsual ? having(counted, 'login')[0] : undefined;
}

/** A failure that a control excuses, and that was not seen again beside controls that worked. */
export function unconfirmedFailure({ excused, counted }: Case): Observation | undefined {
  // A port that does not open fails every question alike.
  const confirms = (later: Observation, failure: Observation) =>
    later.startMs > failure.startMs &&
    (isSameQuestion(later, failure) || !hasSpoken(failure) || outcomeOf(later) === 'login');
  return excused.findLast((failure) => !counted.some((later) => confirms(later, failure)));
}

/** The port was given no login in the clear, but showed that it speaks plain HTTP and no TLS. */
export function plainBehindHttps({ record: { observations } }: Case): boolean {
  const speaksHttp = (seen: Observation) => seen.withoutLogin === true && hasSpoken(seen);
  const speaksTls = (seen: Observation) =>
    seen.scheme === 'https' && (hasSpoken(seen) || seen.end.kind === 'bad-certificate');
  return observations.some(speaksHttp) && !observations.some(speaksTls);
}

/** Bot protection turns a browser away with 403. */
export function turnsChromeAway({ judges }: CheckRecord, { client, judge, end }: Observation): boolean {
  return (
    client === 'chrome' &&
    end.kind === 'response' &&
    end.status === 403 &&
    (!judges[judge]?.ours || judges[judge].fronted)
  );
}

/**
 * The port is itself a judge, and answers in its own name. It shows us as the caller, with the headers meant for a
 * proxy.
 */
export function isEchoServer({ record, replies }: Case): boolean {
  const isEcho = (reply: Observation) => {
    const { exit = '', added = {} } = responseOf(reply) ?? {};
    const showsOurRequest = record.ownAddresses.includes(exit) && 'proxy-connection' in added && !added.via;
    return reply.route === 'forward' && !record.judges[reply.judge]?.ours && showsOurRequest;
  };
  const opensNoTunnel = record.observations.some(({ route }) => route !== 'forward') && !hasTunnelled(record);
  return replies.length > 0 && replies.every(isEcho) && opensNoTunnel;
}

/** A request in which the judge got the login that was meant for the proxy. */
export function leakedLogin({ record }: Case): Observation | undefined {
  return requestsIn(record).find((seen) => responseOf(seen)?.loginIn);
}

/** The port took our first greeting, did not know its protocol, and then turned later connections away. */
export function mayHaveBannedUs({ record: { observations } }: Case): boolean {
  const [first, ...later] = observations.toSorted((a, b) => a.startMs - b.startMs);
  if (!first || first.scheme === 'https' || first.reached === 'nothing' || hasSpoken(first)) return false;
  const others = later.filter(({ scheme }) => scheme !== first.scheme);
  const isTurnedAway = having(others, 'dropped', 'closed-port', 'no-connection', 'denied').length > 0;
  return isTurnedAway || (outcomeOf(first) !== 'silent' && having(others, 'silent').length > 0);
}
