// What the rules look for, where that takes more than one observation.
import { REPLY } from '../judge/request.js';
import { hasReached } from '../net/facts.js';
import { counts } from '../probe/controls.js';
import { hasSpoken, isAnswer, outcomeOf } from '../probe/outcome.js';
import { isSocks, responseOf, type Observation } from '../probe/record.js';
import { brokenPartOf, hasTunnelled, isSameQuestion } from '../probe/queries.js';
import { having, type Case } from './case.js';

/** What is a mere web server anywhere else is a proxy that swaps pages, once it has shown that it is a proxy. */
export function swappedPage({ record, replies }: Case, among: Observation[]): Observation | undefined {
  return having(among, 'foreign').find((failure) => {
    const isProxy =
      replies.length > 0 ||
      failure.client === 'chrome' ||
      (isSocks(failure.scheme) && hasReached(failure.reached, 'tunnel'));
    const plain = replies.filter(({ route }) => route !== 'tls');
    // A judge that is not ours may send proxies to a page of its own.
    const isChoosy =
      !record.judges[failure.judge]?.ours && plain.length > 0 && plain.every(({ judge }) => judge !== failure.judge);
    return isProxy && !isChoosy;
  });
}

/** A peer that speaks TLS and never agrees with us, while the judge does. */
export function forgedHandshake({ replies }: Case, among: Observation[]): Observation | undefined {
  return replies.some(({ route }) => route === 'tls') ? undefined : having(among, 'forged-handshake')[1];
}

/** A part of the site that was cut or stalled twice, while small replies passed before and after. */
export function brokenPart({ record, replies }: Case): Observation | undefined {
  const failures = brokenPartOf(record, (failure) => counts(record, failure));
  const lastReply = record.observations.findLast(
    (seen) =>
      seen.asked === REPLY &&
      seen.route === failures?.[0]?.route &&
      replies.some(({ scheme }) => scheme === seen.scheme),
  );
  return replies.length > 0 && (!lastReply || isAnswer(lastReply) || lastReply.client === 'chrome')
    ? failures?.at(-1)
    : undefined;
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

/** The judge's own refusal of this proxy. A 429 that answers CONNECT too is the proxy's. */
export function judgeRefusal({ record, failures }: Case): Observation | undefined {
  const isOwnLimit = failures.some((failure) => failure.end.kind === 'connect-refused' && failure.end.status === 429);
  // Bot protection turns a browser away with 403.
  const turnsChromeAway = ({ client, judge, end }: Observation) =>
    client === 'chrome' &&
    end.kind === 'response' &&
    end.status === 403 &&
    (!record.judges[judge]?.ours || record.judges[judge].fronted);
  return (
    having(failures, 'judge-error')[0] ??
    (isOwnLimit ? undefined : having(failures, 'limited')[0]) ??
    failures.find(turnsChromeAway)
  );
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
