// One question to a judge through a proxy, put in such a way that a judge's fault is never laid on the proxy.
import { toError } from '../../common/errors.js';
import { examine, type Echo, type Part } from '../../judge/baseline.js';
import { transportOf, type JudgePool, type ReadyJudge, type Transport } from '../../judge/pool.js';
import { EXIT_HEADER } from '../../judge/signature.js';
import { canonicalAddress } from '../../proxy/addresses.js';
import { statusFailure, type Channel } from '../../proxy/channel.js';
import { ProxyFailure } from '../../proxy/failure.js';
import type { HttpResponse } from '../../proxy/http.js';
import type { HalfTime } from './half-time.js';
import type { Pace } from './pace.js';

/** What all requests of one check share. */
export interface Means {
  pool: JudgePool;
  pace: Pace;
  halfTime: HalfTime;
}

export interface Question {
  transport: Transport;
  forward: boolean;
  /** Ask our own judge for this part of its test page, rather than any judge for its reply. */
  part?: Part;
  /** Any judge will do, even one that shows nothing but an address. */
  anyJudge?: boolean;
}

export interface Answer {
  judge: ReadyJudge;
  latencyMs: number;
  exit: string | null;
  /** Null for a part of the test page. */
  echo: Echo | null;
}

export type Outcome = Answer | ProxyFailure;

interface Try {
  judge: ReadyJudge;
  startedAt: number;
  pending: Promise<Outcome>;
}

const MAX_TRIES = 5;

/** Asks until there is an answer, or a failure that the judges are cleared of. Never rejects. */
export async function ask(channel: Channel, { pool, halfTime }: Means, question: Question): Promise<Outcome> {
  const { attempt } = channel;
  const tried: ReadyJudge[] = [];
  const once = () => {
    const judge = pool.pick((candidate) => merit(candidate, question, tried));
    const otherWay = judge !== null && tried.filter((earlier) => earlier === judge).length % 2 === 1;
    return judge && tried.push(judge)
      ? { judge, startedAt: performance.now(), pending: exchange(channel, judge, question, otherWay) }
      : null;
  };

  let proven: ProxyFailure | null = null;
  const hasEnded = () => attempt.cause !== null;
  for (let strikes = 0; tried.length < MAX_TRIES && !hasEnded();) {
    const first = once();
    if (!first) break;
    const { judge, startedAt, outcome, excused } = await hedged(channel, halfTime, first, once);
    if (!(outcome instanceof ProxyFailure) || outcome.facts.certain) return outcome;

    const ranOut = hasEnded();
    if (excused || !(await judge.isBlameless(startedAt, ranOut ? attempt.timeoutMs : undefined))) {
      proven = null;
      continue;
    }
    // A second try that was merely cut short says less than the first.
    proven = ranOut ? (proven ?? outcome) : outcome;
    // One failure may be a judge's hiccup that the probe came too late for. A changed reply is no hiccup.
    if (outcome.unsafe || ++strikes >= (judge.shaky ? 4 : 2)) break;
    if (outcome.reason === 'judge' && !pool.pick((other) => (tried.includes(other) ? -1 : merit(other, question, []))))
      break;
  }
  if (proven) return proven;
  if (tried.length === 0 && attempt.cause instanceof ProxyFailure) return attempt.cause;
  const outage = pool.expects(question.transport) || !pool.available;
  return new ProxyFailure('judge', `no ${question.transport === 'tls' ? 'https' : 'http'}:// judge was working`, {
    absent: true,
    outage,
  });
}

/**
 * A judge that sits on one request must not cost the proxy its deadline. So at half time the judge is asked directly,
 * and a second request is sent beside the first. If the judge is not brisk then, a failure is `excused`.
 */
function hedged(
  channel: Channel,
  halfTime: HalfTime,
  first: Try,
  again: () => Try | null,
): Promise<Try & { outcome: Outcome; excused: boolean }> {
  return new Promise((resolve) => {
    let settled = false;
    let backup: Promise<{ brisk: boolean; second: Try | null }> | undefined;

    void first.pending.then(async (outcome) => {
      settled = true;
      const final = !(outcome instanceof ProxyFailure) || outcome.facts.certain || outcome.unsafe;
      const { brisk = true, second = null } = (final ? undefined : await backup) ?? {};
      if (second) await second.pending;
      resolve({ ...first, outcome, excused: !brisk });
    });
    const start = () => {
      backup = first.judge.isBlameless(first.startedAt, channel.attempt.timeoutMs).then((brisk) => {
        const second = settled ? null : again();
        void second?.pending.then(
          (outcome) => outcome instanceof ProxyFailure || resolve({ ...second, outcome, excused: false }),
        );
        return { brisk, second };
      });
    };
    halfTime.plan({ isNeeded: () => !settled && channel.askedForTarget, start });
  });
}

async function exchange(channel: Channel, judge: ReadyJudge, question: Question, otherWay: boolean): Promise<Outcome> {
  const { baseline } = judge;
  const request = judge.request(question.part);
  let outcome: Outcome;
  try {
    const response = await channel.fetch(request, { forward: question.forward, otherWay });
    const { body, headers, latencyMs } = response;
    if (response.status !== 200) outcome = refusal(response, question);
    else if (question.part) {
      const exit = canonicalAddress(headers.get(EXIT_HEADER) ?? '');
      const intact = body === baseline.ours?.parts?.[question.part];
      outcome = intact ? { judge, latencyMs, exit, echo: null } : changedPart(question.part);
    } else {
      const echo = examine(body, request.nonce, baseline);
      outcome = echo instanceof ProxyFailure ? echo : { judge, latencyMs, exit: echo.exit, echo };
    }
  } catch (error) {
    if (!(error instanceof ProxyFailure)) channel.attempt.spoil(toError(error));
    outcome = error instanceof ProxyFailure ? error : new ProxyFailure('local', 'our side failed', { certain: true });
  }
  // Whatever comes through a verified TLS connection is the judge's own word.
  if (judge.target.tls && outcome instanceof ProxyFailure && outcome.reason === 'tampered') {
    outcome = new ProxyFailure('judge', "the judge's reply over TLS was not the one that it gives us");
  }
  return outcome;
}

function refusal(response: HttpResponse, { transport, forward }: Question): ProxyFailure {
  const failure = statusFailure(response, 'GET');
  const fromJudge = transport === 'tls' || (!forward && response.status >= 500 && response.status !== 511);
  return fromJudge
    ? new ProxyFailure('judge', `the judge answered this proxy with HTTP ${response.status}`, failure.facts)
    : failure;
}

function changedPart(part: Part): ProxyFailure {
  return new ProxyFailure('tampered', `it changed the judge's ${part === 'page' ? 'HTML page' : 'script'}`);
}

/** Judges that prove more come first, and among equals those not yet tried. */
function merit(judge: ReadyJudge, { transport, part, anyJudge }: Question, tried: readonly ReadyJudge[]): number {
  const { echoes, reading, ours } = judge.baseline;
  if (transportOf(judge) !== transport || (part && !ours?.parts)) return -1;
  const proves = anyJudge ? 0 : Number(echoes) * 2 + Number(reading.headers !== null) * 4;
  return proves + Number(!tried.includes(judge)) * 8;
}
