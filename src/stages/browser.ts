import type { BrowserDriver, Sighting } from '../browser/driver.js';
import { pass, PermanentError, stop, type Outcome, type Stage } from '../bus/stage.js';
import type { Endpoint } from '../common/endpoint.js';
import { canonicalZone } from '../geo/zones.js';
import { exposureOf } from '../judge/anonymity.js';
import { examine, type Echo } from '../judge/baseline.js';
import type { JudgePool, ReadyJudge } from '../judge/pool.js';
import { ProxyFailure } from '../proxy/failure.js';
import type { Network } from '../proxy/network.js';
import { usableProxy, verdict, type Result } from '../result/result.js';
import { dialable } from './dialable.js';
import { Patience, type Round } from './patience.js';
import { scoreOf } from './score.js';

export interface BrowserOptions {
  driver: BrowserDriver;
  network: Network;
  pool: JudgePool;
  timeoutMs: number;
  /** Without it, the one that our own judge announces. */
  stun?: Endpoint;
}

/** A page may fail once by chance, and the curl stage has seen this proxy work. */
const STRIKES = 2;

/** Loads the judge in a real Chrome through the proxy, and reports what the page saw. */
export function browserStage(options: BrowserOptions): Stage<Result> {
  const { network, pool } = options;
  const patience = new Patience(pool);

  return async (result, context) => {
    const addresses = await dialable(result.host, network, context);
    const outcome =
      addresses instanceof ProxyFailure
        ? stop(verdict(addresses.reason, addresses.message))
        : await patience.run(context, () => browse(result, addresses, options, context.signal));
    return outcome.kind === 'later' ? outcome : { ...outcome, fields: { ...outcome.fields, stage: 'browser' } };
  };
}

async function browse(
  result: Result,
  addresses: string[],
  options: BrowserOptions,
  signal: AbortSignal,
): Promise<Round> {
  const { driver, pool, timeoutMs } = options;
  const { scheme, ...login } = usableProxy(result);
  if (!scheme) throw new PermanentError('its protocol is not known: send it through the curl stage first');
  const judgeAway: Round = {
    outcome: stop(verdict('judge', 'no judge was working for Chrome')),
    again: { outage: true },
  };
  const tried: ReadyJudge[] = [];

  for (;;) {
    const judge = pool.pick((candidate) => merit(candidate, result, tried));
    if (!judge) {
      if (pool.expects(result.plainHttp === false ? 'tls' : 'plain') || !pool.available) return judgeAway;
      return {
        outcome: pass({
          evidence: [...result.evidence, 'Chrome was not tried: it could reach none of the judges this way'],
        }),
      };
    }
    const { baseline, target } = judge;
    const { ours } = baseline;
    const { path, nonce } = judge.request(ours ? 'page' : undefined);
    const startedAt = performance.now();
    const page = await driver.visit(
      {
        proxy: { ...login, scheme },
        address: addresses[tried.length % addresses.length] ?? result.host,
        timezone: result.timezone,
        url: `${target.tls ? 'https' : 'http'}://${target.authority}${path}`,
        testPage: ours !== null,
        stun: options.stun ?? (ours?.stunPort ? { host: target.address, port: ours.stunPort } : null),
        timeoutMs,
      },
      signal,
    );
    tried.push(judge);

    const seen = page.loaded ? examinePage(page, nonce, judge) : new ProxyFailure(page.reason, page.detail);
    if (page.loaded && !(seen instanceof ProxyFailure)) return { outcome: report(result, page, seen, judge, pool) };
    const failure = seen as ProxyFailure;
    if (!(await judge.isBlameless(startedAt))) return judgeAway;
    if (tried.length >= STRIKES) return { outcome: stop(verdict(failure.reason, `in Chrome: ${failure.message}`)) };
  }
}

function examinePage({ reply }: Sighting, nonce: string, judge: ReadyJudge): Echo | ProxyFailure {
  if (reply === null) return new ProxyFailure('reset', "the page loaded, but could not fetch the judge's reply");
  // Chrome sends its own user agent, which is all that some judges repeat.
  const echo = examine(
    reply,
    nonce,
    judge.baseline.echoesQuery ? judge.baseline : { ...judge.baseline, echoes: false },
  );
  if (!(echo instanceof ProxyFailure)) return echo;
  return new ProxyFailure(judge.target.tls ? 'judge' : 'tampered', echo.message);
}

function report(result: Result, page: Sighting, echo: Echo, judge: ReadyJudge, pool: JudgePool): Outcome<Result> {
  const leaked = page.webrtcAddresses?.filter((address) => address !== echo.exit || pool.ownAddresses.has(address));
  const revealed = exposureOf(echo, judge.baseline.reading, pool.ownAddresses).anonymity === 'transparent';
  const { score, evidence } = scoreOf(result, page, { exitIp: echo.exit, leaked: leaked ?? [], revealed });
  // Chrome gives old names, such as Asia/Katmandu. The same zone is reported under the same name.
  const sameZone = result.timezone !== null && canonicalZone(result.timezone) === canonicalZone(page.timezone);
  return pass({
    evidence: [...result.evidence, ...evidence],
    browser: {
      exitIp: echo.exit,
      timezone: (sameZone && result.timezone) || page.timezone,
      utcOffsetMinutes: page.utcOffsetMinutes,
      webrtcLeak: leaked ? leaked.length > 0 : null,
      loadMs: Math.round(page.loadMs),
      score,
    },
  });
}

/** Only by a route that the proxy is known to carry. Our own judge shows most, and real browsing is over TLS. */
function merit(judge: ReadyJudge, { tunnel, plainHttp }: Result, tried: readonly ReadyJudge[]): number {
  const { tls } = judge.target;
  if ((tls ? tunnel : plainHttp) === false) return -1;
  return (
    Number(!tried.includes(judge)) * 4 + Number(judge.baseline.ours !== null) * 2 + Number(tls === (tunnel === true))
  );
}
