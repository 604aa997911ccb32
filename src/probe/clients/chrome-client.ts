import type { BrowserDriver, Fetched, Page, Resource } from '../../browser/driver.js';
import type { ReadyJudge } from '../../judge/judge-pool.js';
import { REPLY, sentTo, urlOf } from '../../judge/request.js';
import type { Target } from '../../net/connection.js';
import { endOf, observerOf } from '../observe.js';
import { PAGE } from '../plan/pages.js';
import type { PlannedRequest } from '../plan/steps.js';
import type { Observation, PageFacts } from '../record.js';
import type { Client, ClientOptions, Ended, Exchange } from './client.js';
import { besideOurOwn, leakTarget } from './leak-requests.js';
import { OpenVisit } from './open-visit.js';

export interface ChromeOptions extends ClientOptions {
  driver: BrowserDriver;
  /** The exit's zone, which Chrome is told to take. */
  timezone: string | null;
  isSameZone: (a: string, b: string) => boolean;
}

type Seen = Pick<Observation, 'startMs' | 'endMs' | 'reached' | 'end' | 'networkMs' | 'page'>;

/** Has Chrome send the browser stage's requests to one proxy. */
export class ChromeClient implements Client {
  #visit: OpenVisit | null = null;
  #visits = 0;
  #open: { page: Page; judge: string } | null = null;
  #hasTestedWebrtc = false;
  /** Each judge under a fresh name. A relay must know these from the start of its visit. */
  readonly #freshNames = new Map<string, Target | null>();

  constructor(private readonly options: ChromeOptions) {}

  get openPage(): string | undefined {
    return this.#open?.judge;
  }

  async start(request: PlannedRequest): Promise<Exchange> {
    const { scheme, route, judge, asked, socksTarget, withoutLink } = request;
    const visit = await this.#visitFor(request);
    const startMs = this.options.clock.ms();
    const ended = visit.use(async (page): Promise<Ended> => {
      const bytesBefore = page.bytes;
      const seen = await this.#ask(page, request);
      const silentMs = seen.end.kind === 'deadline' ? seen.end.afterMs : undefined;
      const observation: Observation = {
        client: 'chrome',
        scheme,
        route,
        judge,
        asked,
        socksTarget,
        withoutLink,
        phases: {},
        silentMs,
        ...seen,
      };
      return { observation, bytes: page.bytes - bytesBefore };
    });
    // Chrome's requests never overlap, so the plan cancels none. The signal ends them all.
    return {
      pending: () => ({ scheme, route, asked, startMs, reached: 'nothing', heardMs: startMs }),
      cancel: () => undefined,
      ended,
    };
  }

  async hangUp(): Promise<void> {
    const visit = this.#visit;
    this.#visit = this.#open = null;
    await visit?.close();
  }

  /** How a SOCKS proxy is told the judge is set for a whole visit. */
  async #visitFor({ scheme, socksTarget = 'name' }: PlannedRequest): Promise<OpenVisit> {
    if (this.#visit?.visit.socksTarget === socksTarget) return this.#visit;
    await this.hangUp();
    const { driver, proxy, addresses, timezone, timeoutMs, controlTargets, signal } = this.options;
    const address = addresses[this.#visits++ % addresses.length] ?? proxy.host;
    const { pool } = controlTargets;
    for (const { name, baseline } of pool.judges)
      this.#freshNames.set(name, baseline && leakTarget(pool.named(name), 'dns'));
    const targets = [...pool.judges.map(({ target }) => target), ...this.#freshNames.values()].filter(
      (one) => one !== null,
    );
    const visit = {
      proxy: { ...proxy, scheme },
      address,
      timezone,
      stun: controlTargets.stun.endpoint ?? null,
      timeoutMs,
      socksTarget,
      targets,
    };
    return (this.#visit = new OpenVisit(driver, visit, signal));
  }

  async #ask(page: Page, planned: PlannedRequest): Promise<Seen> {
    const { timeoutMs, withoutLink, judge: name } = planned;
    const asked = planned.asked === 'dns' ? REPLY : planned.asked;
    const { proxy, controlTargets, clock } = this.options;
    const judge = controlTargets.pool.named(name);
    const { baseline } = judge;
    const target = (planned.asked === 'dns' ? this.#freshNames.get(name) : null) ?? judge.target;
    const isDocument = asked === (baseline.ours ? PAGE : REPLY);
    if (isDocument || this.#open?.page !== page) this.#open = null;
    // Chrome sends the request later. It counts from now, so that any change to the judge's baseline falls within it.
    const startMs = clock.ms();
    // The page was lost. The plan loads it again.
    if (!isDocument && !this.#open) return { startMs, endMs: startMs, reached: 'nothing', end: { kind: 'cancelled' } };

    const request = sentTo(judge.request(asked, { ours: siteOf(judge), withoutLink }), target);
    const pageRequest = { target, url: urlOf(request), timeoutMs };
    if (asked === 'socket') {
      const end = socketEnd(await page.echo(pageRequest), timeoutMs);
      return { startMs, endMs: clock.ms(), reached: 'tcp', end };
    }

    const { endedAt, networkMs, reached, end, zone } = await page.fetch(
      isDocument ? 'document' : (asked as Resource),
      pageRequest,
    );
    if (zone) this.#open = { page, judge: name };
    const question = {
      asked,
      request: { ...request, headers: {} },
      ownAddresses: controlTargets.pool.ownAddresses,
      ...observerOf(proxy),
    };
    return {
      startMs,
      endMs: clock.ms(endedAt),
      networkMs: Math.round(networkMs),
      reached,
      end: await besideOurOwn(judge, planned.asked, endOf(end, baseline, question)),
      page: zone && (await this.#pageFacts(page, zone)),
    };
  }

  async #pageFacts(page: Page, { timezone, utcOffsetMinutes }: NonNullable<Fetched['zone']>): Promise<PageFacts> {
    const { timezone: expectedZone, isSameZone } = this.options;
    const webrtcAddresses = this.#hasTestedWebrtc ? null : await page.webrtcAddresses();
    this.#hasTestedWebrtc = true;
    // Chrome gives old names, such as Asia/Katmandu. The same zone is reported under the same name.
    const isExpected = expectedZone !== null && isSameZone(expectedZone, timezone);
    return { expectedZone, timezone: isExpected ? expectedZone : timezone, utcOffsetMinutes, webrtcAddresses };
  }
}

function socketEnd(echo: Awaited<ReturnType<Page['echo']>>, afterMs: number): Observation['end'] {
  if (echo === 'echoed') return { kind: 'round-trip' };
  return echo === 'closed' ? { kind: 'closed', bytes: 0 } : { kind: 'deadline', afterMs, bytes: 0 };
}

/** Over plain HTTP Chrome loads the test site. Under TLS a proxy can change nothing, so the small page will do. */
function siteOf({ baseline: { ours }, target }: ReadyJudge): ReadyJudge['baseline']['ours'] {
  return ours && target.tls ? { ...ours, site: undefined } : ours;
}
