import { pass, stop, type Stage, type StageContext } from '../bus/stage.js';
import type { JudgePool } from '../judge/pool.js';
import { ProxyFailure } from '../proxy/failure.js';
import type { Network } from '../proxy/network.js';
import { MASK, proxyUrl } from '../proxy/proxy.js';
import { blankResult, usableProxy, verdict, type Result } from '../result/result.js';
import { conclude, type Conclusion } from './curl/conclusion.js';
import { detect, schemesToTry } from './curl/detection.js';
import { Pace } from './curl/pace.js';
import { Turns } from './curl/turns.js';
import { dialable } from './dialable.js';
import { Patience, type Round } from './patience.js';

export interface CurlOptions {
  network: Network;
  pool: JudgePool;
  timeoutMs: number;
  perHost: number;
}

const STAGE = { stage: 'curl' };
const MAX_OWN_TIMEOUT_SECONDS = 3600;

/** Finds whether a proxy carries a request and its reply unchanged, in which protocols, and what it reveals. */
export function curlStage({ network, pool, timeoutMs: usualMs, perHost }: CurlOptions): Stage<Result> {
  const turns = new Turns(perHost, network.sockets);
  const tools = { network, pool, pace: new Pace() };
  const patience = new Patience(pool);

  const round = async (proxy: Result, context: StageContext): Promise<Round> => {
    const ownSeconds = Number(context.envelope.payload.curltimeout);
    const timeoutMs = ownSeconds > 0 ? Math.min(ownSeconds, MAX_OWN_TIMEOUT_SECONDS) * 1000 : usualMs;
    const addresses = await dialable(proxy.host, network, context);
    const found =
      addresses instanceof ProxyFailure
        ? addresses
        : await turns.run(addresses[0] ?? '', 2 + 2 * schemesToTry(proxy).length, context, () =>
            network.attempt(timeoutMs, context.signal, (attempt) => detect({ proxy, addresses }, attempt, tools)),
          );
    return roundOf(
      proxy,
      found instanceof ProxyFailure ? failed(found) : conclude(found, pool.ownAddresses),
      timeoutMs,
    );
  };

  return (proxy, context) =>
    patience
      .run(context, () => round(proxy, context))
      .then((outcome) => {
        // A payload may come with the findings of an earlier check. None of them outlives this one.
        if (outcome.kind !== 'later') outcome.fields = Object.assign(blankResult(proxy), outcome.fields, STAGE);
        return outcome;
      });
}

function failed(failure: ProxyFailure): Conclusion {
  return { failure, incomplete: failure.facts.outage ?? false, fields: {} };
}

function roundOf(proxy: Result, { failure, incomplete, fields }: Conclusion, timeoutMs: number): Round {
  // A proxy may repeat the login in what it sends, and that text ends up in logs.
  const scrub = (text: string) => (proxy.pass && proxy.pass.length > 3 ? text.replaceAll(proxy.pass, MASK) : text);
  if (fields.protocols) fields.proxy = proxyUrl(usableProxy({ ...proxy, protocols: fields.protocols }));
  if (fields.evidence) fields.evidence = fields.evidence.map(scrub);
  const outcome = failure
    ? stop(Object.assign(fields, verdict(failure.reason, scrub(failure.message))))
    : pass(Object.assign(fields, { status: 'ok' as const, checkedAt: new Date().toISOString() }));

  if (incomplete) return { outcome, again: { outage: true } };
  const afterMs = failure?.facts.retryAfterMs ?? 0;
  const refused = failure?.reason === 'judge' && !failure.facts.absent && afterMs <= timeoutMs;
  return refused ? { outcome, again: { afterMs } } : { outcome };
}
