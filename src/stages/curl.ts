import { pass, stop, type Stage } from '../bus/stage.js';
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

const MAX_OWN_TIMEOUT_SECONDS = 3600;

/** Finds whether a proxy carries a request and its reply unchanged, in which protocols, and what it reveals. */
export function curlStage({ network, pool, timeoutMs: usualMs, perHost }: CurlOptions): Stage<Result> {
  const turns = new Turns(perHost, network.sockets);
  const means = { network, pool, pace: new Pace() };
  const patience = new Patience(pool);

  return async (proxy, context) => {
    const ownSeconds = Number(context.envelope.payload.curltimeout);
    const timeoutMs = ownSeconds > 0 ? Math.min(ownSeconds, MAX_OWN_TIMEOUT_SECONDS) * 1000 : usualMs;
    const failed = (failure: ProxyFailure) => ({ failure, incomplete: failure.facts.outage ?? false, fields: {} });
    const sockets = 2 + 2 * schemesToTry(proxy).length;

    const outcome = await patience.run(context, async () => {
      const addresses = await dialable(proxy.host, network, context);
      if (addresses instanceof ProxyFailure) return roundOf(proxy, failed(addresses), timeoutMs);

      const found = await turns.run(addresses[0] ?? '', sockets, context, () =>
        network.attempt(timeoutMs, context.signal, (attempt) => detect({ proxy, addresses }, attempt, means)),
      );
      return roundOf(
        proxy,
        found instanceof ProxyFailure ? failed(found) : conclude(found, pool.ownAddresses),
        timeoutMs,
      );
    });
    // A payload may come with the findings of an earlier check. None of them outlives this one.
    return outcome.kind === 'later'
      ? outcome
      : { kind: outcome.kind, fields: Object.assign(blankResult(proxy), outcome.fields, { stage: 'curl' }) };
  };
}

function roundOf(proxy: Result, { failure, incomplete, fields }: Conclusion, timeoutMs: number): Round {
  // A proxy may repeat the login in what it sends, and that text ends up in logs.
  const scrub = (text: string) => (proxy.pass && proxy.pass.length > 3 ? text.replaceAll(proxy.pass, MASK) : text);
  const found = fields.protocols
    ? { ...fields, proxy: proxyUrl(usableProxy({ ...proxy, protocols: fields.protocols })) }
    : fields;
  const evidence = fields.evidence?.map(scrub) ?? [];
  const outcome = failure
    ? stop({ ...found, evidence, ...verdict(failure.reason, scrub(failure.message)) })
    : pass({ ...found, evidence, status: 'ok' as const, checkedAt: new Date().toISOString() });

  if (incomplete) return { outcome, again: { outage: true } };
  const afterMs = failure?.facts.retryAfterMs ?? 0;
  const refused = failure?.reason === 'judge' && !failure.facts.absent && afterMs <= timeoutMs;
  return refused ? { outcome, again: { afterMs } } : { outcome };
}
