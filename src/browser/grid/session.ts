import { isDeepStrictEqual } from 'node:util';
import { chromium, type Browser, type Page, type Worker } from 'playwright-core';
import { pause, within } from '../../common/async.js';
import { isRecord } from '../../common/json.js';
import { inContext } from '../context.js';
import { firstLine } from '../probe/failures.js';
import { SWITCHES } from '../switches.js';
import { inTime } from '../waiting.js';
import type { GridClient } from './client.js';
import type { ExtensionBuilder, ProxySettings, TimeshiftSettings } from './extensions.js';
import { OWNER } from './status.js';

export interface Settings {
  proxy: ProxySettings;
  timeshift: TimeshiftSettings;
}

export interface SessionOptions {
  client: GridClient;
  builder: ExtensionBuilder;
  /** Marks the session on the grid. */
  owner: string;
  preferences: object;
  extensionWaitMs: number;
}

// What the extensions' service workers offer.
declare function apply(settings: object | undefined, targetId?: string): Promise<void>;
declare const chrome: {
  proxy: { settings: { get(details: object): Promise<{ value: { rules?: { singleProxy?: unknown } } }> } };
};

const CHROME_WAIT_MS = 30_000;
const KEEP_ALIVE_MS = 20_000;

/** One Chrome on the grid, with both extensions. It serves one visit at a time, each in a fresh private context. */
export class Session {
  uses = 0;
  readonly #keepAlive: NodeJS.Timeout;

  private constructor(
    private readonly client: GridClient,
    private readonly id: string,
    private readonly browser: Browser,
    private readonly workers: Record<keyof Settings, Worker>,
    private readonly builtWith: Settings,
  ) {
    // A slow page must not look like an abandoned session to the grid.
    const touch = () => void client.call('GET', `/session/${id}/timeouts`).catch(() => undefined);
    this.#keepAlive = setInterval(touch, KEEP_ALIVE_MS).unref();
  }

  /** Waits in the grid's queue if it is full. The signal withdraws the request. */
  static async open(settings: Settings, options: SessionOptions, signal: AbortSignal): Promise<Session> {
    const { client, builder, owner, preferences, extensionWaitMs } = options;
    const [proxy, timeshift] = await Promise.all([
      builder.proxy(settings.proxy),
      builder.timeshift(settings.timeshift),
    ]);
    const alwaysMatch = {
      browserName: 'chrome',
      pageLoadStrategy: 'none',
      'se:name': 'proxybus',
      [OWNER]: owner,
      'goog:chromeOptions': {
        args: [...SWITCHES, '--silent-debugger-extension-api', '--window-size=900,640'],
        extensions: [proxy, timeshift].map(({ zip }) => zip.toString('base64')),
        prefs: {
          ...preferences,
          extensions: { settings: { [proxy.id]: { incognito: true }, [timeshift.id]: { incognito: true } } },
        },
      },
    };
    const opened = await client.call('POST', '/session', { capabilities: { alwaysMatch } }, signal);
    if (!isRecord(opened) || typeof opened.sessionId !== 'string') throw new Error('the grid gave no session');

    const id = opened.sessionId;
    let browser: Browser | undefined;
    try {
      const endpoint = cdpEndpoint(client, opened.capabilities);
      browser = await chromium.connectOverCDP(endpoint, { headers: client.headers, timeout: CHROME_WAIT_MS });
      const untilMs = Date.now() + extensionWaitMs;
      const workers = {
        proxy: await workerOf(browser, 'proxy', proxy.id, untilMs),
        timeshift: await workerOf(browser, 'timeshift', timeshift.id, untilMs),
      };
      return new Session(client, id, browser, workers, settings);
    } catch (error) {
      await end(client, id, browser);
      throw new Error(firstLine(error), { cause: error });
    }
  }

  async isAlive(): Promise<boolean> {
    if (!this.browser.isConnected()) return false;
    return this.client.call('GET', `/session/${this.id}/window/handles`).then(
      () => true,
      () => false,
    );
  }

  /** No page exists until Chrome itself confirms the proxy, and none is used until it has its zone. */
  async withPage<T>(settings: Settings, use: (page: Page) => Promise<T>): Promise<T> {
    this.uses++;
    await inTime(CHROME_WAIT_MS, 'setting the proxy', this.#setProxy(settings));
    return inContext(this.browser, {}, async (page) => {
      if (settings.timeshift.timezone) await inTime(CHROME_WAIT_MS, 'setting the zone', this.#setZone(settings, page));
      return use(page);
    });
  }

  close(): Promise<void> {
    clearInterval(this.#keepAlive);
    return end(this.client, this.id, this.browser);
  }

  async #setProxy(settings: Settings): Promise<void> {
    const inForce = await this.workers.proxy.evaluate(
      async (given) => {
        await apply(given);
        return (await chrome.proxy.settings.get({ incognito: true })).value.rules?.singleProxy;
      },
      this.#changed(settings, 'proxy'),
    );
    const { server } = settings.proxy;
    if (server && !isDeepStrictEqual(inForce, server)) throw new Error('the proxy extension did not set the proxy');
  }

  async #setZone(settings: Settings, page: Page): Promise<void> {
    const { targetInfo } = await (await page.context().newCDPSession(page)).send('Target.getTargetInfo');
    const order = { given: this.#changed(settings, 'timeshift'), targetId: targetInfo.targetId };
    await this.workers.timeshift.evaluate(({ given, targetId }) => apply(given, targetId), order);
  }

  #changed(settings: Settings, extension: keyof Settings): object | undefined {
    return isDeepStrictEqual(settings[extension], this.builtWith[extension]) ? undefined : settings[extension];
  }
}

/** The grid names the address that it knows itself by, which from here may be another. */
function cdpEndpoint(client: GridClient, capabilities: unknown): string {
  const given = isRecord(capabilities) ? capabilities['se:cdp'] : undefined;
  if (typeof given !== 'string') throw new Error('the grid offers no DevTools connection (se:cdp)');
  return new URL(new URL(given).pathname, client.url).href.replace(/^http/, 'ws');
}

async function workerOf(browser: Browser, name: string, id: string, untilMs: number): Promise<Worker> {
  while (browser.isConnected() && Date.now() < untilMs) {
    const workers = browser.contexts().flatMap((context) => context.serviceWorkers());
    const worker = workers.find((candidate) => candidate.url().startsWith(`chrome-extension://${id}/`));
    const asking = worker?.evaluate(() => typeof apply === 'function');
    if (
      worker &&
      asking &&
      (await within(
        untilMs - Date.now(),
        asking.catch(() => false),
        false,
      ))
    )
      return worker;
    await pause(25);
  }
  throw new Error(`the ${name} extension did not start in the grid's Chrome; the nodes need one that loads extensions`);
}

async function end(client: GridClient, id: string, browser: Browser | undefined): Promise<void> {
  await client.endSession(id);
  await browser?.close().catch(() => undefined);
}
