import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Endpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import { maskedUrl } from '../../proxy/proxy.js';
import type { Tab } from '../blank-page.js';
import type { BrowserDriver, DriverOptions, Page, Tuning, Visit } from '../driver.js';
import { thisProcess } from '../owner.js';
import { GatedPage, type PageParts } from '../page/gated-page.js';
import { testWebrtc, WebrtcControl } from '../page/webrtc.js';
import type { Route } from '../route/route.js';
import { needsRelay, Router } from '../route/router.js';
import { preferences } from '../switches.js';
import { NEVER_ABORTED, RunningVisits } from '../waiting.js';
import { showCaption } from './caption.js';
import { GridClient, GridLocked } from './webdriver-client.js';
import { ExtensionBuilder } from './extensions.js';
import { SessionPool } from './session-pool.js';
import { isOurs, relayAddress } from './relay-address.js';
import type { Settings } from './session.js';

export interface GridTuning extends Tuning {
  /** The folder that holds the two extension templates. */
  templates?: string;
  extensionWaitMs?: number;
}

// A replaced session must queue at the grid again, which also lets other workers get a slot.
const RETIRE_AFTER = 50;
const EXTENSION_WAIT_MS = 20_000;
const CLEAN_UP_EVERY_MS = 30_000;
const LOST_SESSIONS_ALLOWED = 2;

/** Chrome on a Selenium grid, with its proxy and zone set by two extensions. */
export class GridDriver implements BrowserDriver {
  readonly #visits = new RunningVisits();
  readonly #client: GridClient;
  readonly #pool: SessionPool;
  readonly #control: WebrtcControl;
  readonly #router: Router;
  readonly #host: string;
  #isHere: Promise<boolean> | undefined;
  #cleanUpTimer: NodeJS.Timeout | undefined;

  constructor(
    options: DriverOptions & { grid: string },
    private readonly tuning: GridTuning = {},
  ) {
    const { grid, ca, dataDir, log } = options;
    this.#client = new GridClient(grid, options.token);
    this.#host = new URL(grid).hostname.replace(/^\[|\]$/g, '');
    this.#pool = new SessionPool({
      client: this.#client,
      builder: new ExtensionBuilder(join(dataDir, 'extensions'), tuning.templates),
      downloads: join(dataDir, 'downloads'),
      owner: `${thisProcess()}.${randomUUID()}`,
      preferences: preferences(ca),
      extensionWaitMs: tuning.extensionWaitMs ?? EXTENSION_WAIT_MS,
      retireAfter: tuning.retireAfter ?? RETIRE_AFTER,
      log,
    });
    this.#control = new WebrtcControl((stun) => this.#reachesStun(stun), log);
    this.#router = new Router(ca, () => relayAddress(this.#client.url, options.relayHost));
  }

  async start(): Promise<void> {
    const { browsers } = await this.#pool.endAbandoned().catch((error: unknown) => {
      const { url } = this.#client;
      if (error instanceof GridLocked) throw new SetupError(`cannot use the grid at ${url}, since ${error.message}`);
      const isLoopback = /^(localhost|127\.0\.0\.1|::1)$/.test(this.#host);
      const start = isLoopback
        ? 'start one with `proxybus up`'
        : `on that machine, run \`proxybus up --share ${this.#host}\``;
      throw new SetupError(
        `no Selenium 4 grid at ${url} (${messageOf(error)}): ${start}, or leave out --grid to use a local Chrome`,
      );
    });
    if (browsers.length > 0 && !browsers.includes('chrome')) {
      throw new SetupError(`the grid at ${this.#client.url} offers only ${browsers.join(', ')}: add a Chromium node`);
    }
    this.#cleanUpTimer ??= setInterval(
      () => void this.#pool.endAbandoned().catch(() => undefined),
      CLEAN_UP_EVERY_MS,
    ).unref();
  }

  visit<T>(visit: Visit, outer: AbortSignal, use: (page: Page) => Promise<T>): Promise<T> {
    return this.#visits.run(outer, async (signal) => {
      const stun = await this.#control.factsOf(visit.stun, signal);
      return this.#router.run(visit, signal, (route) => this.#browse(visit, { route, stun }, signal, use));
    });
  }

  async dialsFrom(proxy: Visit['proxy']): Promise<string | null> {
    const isHere = needsRelay({ proxy, socksTarget: 'name' }) || (await (this.#isHere ??= isOurs(this.#host)));
    return isHere ? null : `the grid at ${this.#host}`;
  }

  async close(): Promise<void> {
    clearInterval(this.#cleanUpTimer);
    await this.#visits.close();
    await this.#pool.close();
  }

  #browse<T>(
    visit: Visit,
    { route, stun }: Pick<PageParts, 'route' | 'stun'>,
    signal: AbortSignal,
    use: (page: Page) => Promise<T>,
  ): Promise<T> {
    const settings = settingsFor(route, visit.timezone, this.tuning.webrtcPolicy ?? true);
    return this.#withTab(settings, maskedUrl(visit.proxy), signal, (tab) =>
      GatedPage.open(tab, {
        route,
        login: route.login && 'extension',
        stun,
        onReply: (fetched) => showCaption(tab, visit, fetched),
      }).then(use),
    );
  }

  async #withTab<T>(
    settings: Settings,
    proxy: string | null,
    signal: AbortSignal,
    use: (tab: Tab) => Promise<T>,
  ): Promise<T> {
    for (let lost = 0; ; lost++) {
      const session = await this.#pool.acquire(settings, signal);
      let reusable = false;
      try {
        await session.announce(proxy);
        const outcome = await session.withTab(settings, signal, use);
        await session.announce(null);
        reusable = true;
        return outcome;
      } catch (error) {
        // A session that has vanished means that the grid is restarting, so the visit is made again on a new one.
        if (signal.aborted || lost === LOST_SESSIONS_ALLOWED || (await session.isAlive())) throw error;
      } finally {
        this.#pool.release(session, { reusable });
      }
    }
  }

  /** The control run has no proxy, so no request of Chrome's gets out, and it loads no page. */
  #reachesStun(stun: Endpoint): Promise<boolean> {
    return this.#visits.run(NEVER_ABORTED, (signal) =>
      this.#withTab(
        settingsFor(null, null, false),
        null,
        signal,
        async ({ cdp }) => (await testWebrtc(cdp, stun)).answered,
      ),
    );
  }
}

function settingsFor(route: Route | null, timezone: string | null, webrtcPolicy: boolean): Settings {
  return {
    proxy: { format: 1, server: route?.server ?? null, login: route?.login ?? null, webrtcPolicy },
    timeshift: { format: 1, timezone },
  };
}
