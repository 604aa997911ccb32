import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import type { Endpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import type { BrowserDriver, DriverOptions, PageFailure, Sighting, Tuning, Visit } from '../driver.js';
import { thisProcess } from '../owner.js';
import { probe } from '../probe/probe.js';
import { testWebrtc, WebrtcControl } from '../probe/webrtc.js';
import { lazyTrust } from '../relay/upstream.js';
import { withRoute, type Route } from '../route.js';
import { preferences } from '../switches.js';
import { unlessAborted, Visits } from '../waiting.js';
import { GridClient } from './client.js';
import { ExtensionBuilder } from './extensions.js';
import { SessionPool } from './pool.js';
import { relayAddress } from './relay-address.js';
import type { Settings } from './session.js';

export interface GridTuning extends Tuning {
  /** The folder that holds the two extension templates. */
  templates?: string;
  extensionWaitMs?: number;
}

// Retiring a session also puts this worker behind any other in the grid's queue.
const RETIRE_AFTER = 50;
const EXTENSION_WAIT_MS = 20_000;
const REAP_EVERY_MS = 30_000;
const LOST_SESSIONS_ALLOWED = 2;
const NEVER = new AbortController().signal;

/** Chrome on a Selenium grid, with its proxy and zone set by two extensions. */
export class GridDriver implements BrowserDriver {
  readonly #visits = new Visits();
  readonly #client: GridClient;
  readonly #pool: SessionPool;
  readonly #control: WebrtcControl;
  readonly #trust;
  #reaper: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: DriverOptions & { grid: string },
    private readonly tuning: GridTuning = {},
  ) {
    const { grid, ca, dataDir, log } = options;
    this.#client = new GridClient(grid);
    this.#pool = new SessionPool({
      client: this.#client,
      builder: new ExtensionBuilder(join(dataDir, 'extensions'), tuning.templates),
      owner: `${thisProcess()}.${randomUUID()}`,
      preferences: preferences(ca),
      extensionWaitMs: tuning.extensionWaitMs ?? EXTENSION_WAIT_MS,
      retireAfter: tuning.retireAfter ?? RETIRE_AFTER,
      log,
    });
    this.#control = new WebrtcControl((stun) => this.#reaches(stun), log);
    this.#trust = lazyTrust(ca);
  }

  async start(): Promise<void> {
    const { browsers } = await this.#pool.reap().catch((error: unknown) => {
      const remedy = 'start one with `proxybus up`, or leave out --grid to use a local Chrome';
      throw new SetupError(`no Selenium 4 grid at ${this.#client.url} (${messageOf(error)}): ${remedy}`);
    });
    if (browsers.length > 0 && !browsers.includes('chrome')) {
      throw new SetupError(`the grid at ${this.#client.url} offers only ${browsers.join(', ')}: add a Chromium node`);
    }
    this.#reaper ??= setInterval(() => void this.#pool.reap().catch(() => undefined), REAP_EVERY_MS).unref();
  }

  visit(visit: Visit, outer: AbortSignal): Promise<Sighting | PageFailure> {
    return this.#visits.run(outer, async (signal) => {
      const relay = { address: () => relayAddress(this.#client.url, this.options.relayHost), trust: this.#trust };
      const outcome = await withRoute(visit, relay, signal, (route) => {
        const settings = settingsFor(route, visit.timezone, this.tuning.webrtcPolicy ?? true);
        return this.#withPage(settings, signal, (page) => probe(page, visit, route.login && 'extension'));
      });
      return this.#control.confirm(outcome, visit.stun, signal);
    });
  }

  async close(): Promise<void> {
    clearInterval(this.#reaper);
    await this.#visits.close();
    await this.#pool.close();
  }

  async #withPage<T>(settings: Settings, signal: AbortSignal, use: (page: Page) => Promise<T>): Promise<T> {
    for (let lost = 0; ; lost++) {
      const session = await this.#pool.take(settings, signal);
      let reusable = false;
      try {
        const outcome = await session.withPage(settings, (page) => unlessAborted(use(page), signal));
        reusable = true;
        return outcome;
      } catch (error) {
        // A session that was cut off means that the grid restarts, and the next one is worth waiting for.
        if (signal.aborted || lost === LOST_SESSIONS_ALLOWED || (await session.isAlive())) throw error;
      } finally {
        this.#pool.give(session, { reusable });
      }
    }
  }

  /** The control run has no proxy, so it stays on the dead end, and it loads no page. */
  #reaches(stun: Endpoint): Promise<boolean> {
    return this.#visits.run(NEVER, (signal) =>
      this.#withPage(settingsFor(null, null, false), signal, async (page) => (await testWebrtc(page, stun)).answered),
    );
  }
}

function settingsFor(route: Route | null, timezone: string | null, webrtcPolicy: boolean): Settings {
  const server = route && { scheme: route.scheme, host: route.host, port: route.port };
  return {
    proxy: { format: 1, server, login: route?.login ?? null, webrtcPolicy },
    timeshift: { format: 1, timezone },
  };
}
