import type { Channel } from '../../proxy/channel.js';
import { ProxyFailure } from '../../proxy/failure.js';
import { ask, type Answer, type Means, type Outcome, type Question } from './asking.js';
import type { HalfTime } from './half-time.js';

/** All that one protocol on one proxy showed. A route that was not tried is null. */
export interface Trial {
  channel: Channel;
  /** The plain judge, the way a client would ask it: forwarded by an HTTP proxy, tunnelled by a SOCKS one. */
  plain: Outcome | null;
  /** The plain judge through CONNECT, for an HTTP proxy that does not forward. */
  connect: Outcome | null;
  tls: Outcome | null;
  /** Further plain requests, which show changed pages, replayed replies and a changing exit. */
  further: Outcome[];
}

/** Tries one protocol by every route that it needs. `onAnswer` hears of each good reply at once. */
export async function runTrial(channel: Channel, means: Means, onAnswer: (answer: Answer) => void): Promise<Trial> {
  const { pool, pace, halfTime } = means;
  const put = async (question: Question) => {
    const outcome = await ask(channel, means, question);
    if (isAnswer(outcome)) onAnswer(outcome);
    return outcome;
  };
  const askFurther = async (first: Outcome | null, forward: boolean) => {
    if (!isAnswer(first)) return [];
    const hasTestPage = pool.judges.some(({ target, baseline }) => !target.tls && baseline?.ours?.parts);
    const questions = hasTestPage ? ([{ part: 'page' }, { part: 'script' }] as const) : [{ anyJudge: true }];
    return Promise.all(questions.map((question) => put({ transport: 'plain', forward, ...question })));
  };

  const plain = pool.has('plain') ? put({ transport: 'plain', forward: channel.speaksHttp }) : null;
  // The other routes wait for the first, so that a port that is no proxy costs one connection. But a proxy that takes
  // only CONNECT may stay silent on anything else, so they do not wait past half time.
  const early = plain && (await untilHalfTime(plain, channel, halfTime));
  if (early instanceof ProxyFailure && (early.facts.certain || early.unsafe || channel.attempt.cause)) {
    return { channel, plain: early, connect: null, tls: null, further: [] };
  }

  if (isAnswer(early)) await channel.attempt.pauseFor(pace.followUp(channel.attempt));
  const tls = pool.has('tls') ? put({ transport: 'tls', forward: false }) : null;
  const connect = plain && channel.speaksHttp && !isAnswer(early) ? put({ transport: 'plain', forward: false }) : null;
  const [further, furtherByConnect, secondByTls] = await Promise.all([
    plain?.then((outcome) => askFurther(outcome, channel.speaksHttp)),
    connect?.then((outcome) => askFurther(outcome, false)),
    plain
      ? null
      : tls?.then(async (outcome) => (isAnswer(outcome) ? [await put({ transport: 'tls', forward: false })] : [])),
  ]);
  return {
    channel,
    plain: await plain,
    connect: await connect,
    tls: await tls,
    further: [...(further ?? []), ...(furtherByConnect ?? []), ...(secondByTls ?? [])],
  };
}

/** Null if the proxy is still silent on the request at half time. */
function untilHalfTime(pending: Promise<Outcome>, channel: Channel, halfTime: HalfTime): Promise<Outcome | null> {
  return new Promise((resolve) => {
    let settled = false;
    void pending.then((outcome) => {
      settled = true;
      resolve(outcome);
    });
    halfTime.plan({ isNeeded: () => !settled && channel.askedForTarget, start: () => resolve(null) });
  });
}

export function isAnswer(outcome: Outcome | null): outcome is Answer {
  return outcome !== null && !(outcome instanceof ProxyFailure);
}

export function outcomesOf({ plain, connect, tls, further }: Trial): Outcome[] {
  return [plain, connect, tls, ...further].filter((outcome) => outcome !== null);
}
