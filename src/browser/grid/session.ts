import { isDeepStrictEqual } from 'node:util';
import { chromium, type Browser, type CDPSession, type Worker } from 'playwright-core';
import { pause, within } from '../../common/async.js';
import { isRecord } from '../../common/json.js';
import { firstLine, inContext, type Tab } from '../blank-page.js';
import { SWITCHES } from '../switches.js';
import { CHROME_WAIT_MS, withChromeDeadline } from '../waiting.js';
import type { GridClient } from './webdriver-client.js';
import type { ExtensionBuilder, ProxySettings, TimeshiftSettings } from './extensions.js';
import { CHECKING, OWNER, readSlot } from './grid-status.js';
import { Windows } from './windows.js';

export interface Settings {
  proxy: ProxySettings;
  timeshift: TimeshiftSettings;
}

export interface SessionOptions {
  client: GridClient;
  builder: ExtensionBuilder;
  /** Nothing is saved there. Without it Playwright makes a temporary folder for each session, which a kill leaves behind. */
  downloads: string;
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
    private readonly windows: Windows,
    private readonly builtWith: Settings,
  ) {
    // A slow page must not look like an abandoned session to the grid.
    const touch = () => void client.call('GET', `/session/${id}/timeouts`).catch(() => undefined);
    this.#keepAlive = setInterval(touch, KEEP_ALIVE_MS).unref();
  }

  /** Waits in the grid's queue if it is full. The signal cancels the request. */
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
        args: [...SWITCHES, '--silent-debugger-extension-api'],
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
      browser = await chromium.connectOverCDP(endpoint, {
        headers: client.headers,
        timeout: CHROME_WAIT_MS,
        artifactsDir: options.downloads,
      });
      const untilMs = Date.now() + extensionWaitMs;
      const workers = {
        proxy: await workerOf(browser, 'proxy', proxy.id, untilMs),
        timeshift: await workerOf(browser, 'timeshift', timeshift.id, untilMs),
      };
      const windows = await withChromeDeadline(
        'placing a window',
        Windows.arrange(browser, await readSlot(client, id)),
      );
      return new Session(client, id, browser, workers, windows, settings);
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
  async withTab<T>(settings: Settings, signal: AbortSignal, use: (tab: Tab) => Promise<T>): Promise<T> {
    this.uses++;
    await withChromeDeadline('setting the proxy', this.#setProxy(settings));
    return inContext(this.browser, {}, signal, async (tab) => {
      await withChromeDeadline('placing a window', this.windows.place(tab.cdp));
      if (settings.timeshift.timezone) await withChromeDeadline('setting the zone', this.#setZone(settings, tab.cdp));
      return use(tab);
    });
  }

  /** Tells `listGridSessions` which proxy is being checked here. It must be masked already. */
  announce(proxy: string | null): Promise<void> {
    return withChromeDeadline('setting a title', this.windows.setTitle(proxy ? CHECKING + proxy : ''));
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
      this.#overrideFor(settings, 'proxy'),
    );
    const { server } = settings.proxy;
    if (server && !isDeepStrictEqual(inForce, server)) throw new Error('the proxy extension did not set the proxy');
  }

  async #setZone(settings: Settings, page: CDPSession): Promise<void> {
    const { targetInfo } = await page.send('Target.getTargetInfo');
    const order = { given: this.#overrideFor(settings, 'timeshift'), targetId: targetInfo.targetId };
    await this.workers.timeshift.evaluate(({ given, targetId }) => apply(given, targetId), order);
  }

  /** Undefined tells the extension to use the settings that it was built with. */
  #overrideFor(settings: Settings, extension: keyof Settings): object | undefined {
    return isDeepStrictEqual(settings[extension], this.builtWith[extension]) ? undefined : settings[extension];
  }
}

/** The URL in `se:cdp` has the grid's own idea of its address, which we may not reach. Only its path is used. */
function cdpEndpoint(client: GridClient, capabilities: unknown): string {
  const given = isRecord(capabilities) ? capabilities['se:cdp'] : undefined;
  if (typeof given !== 'string') throw new Error('the grid offers no DevTools connection (se:cdp)');
  return new URL(new URL(given).pathname, client.url).href.replace(/^http/, 'ws');
}

async function workerOf(browser: Browser, name: string, id: string, untilMs: number): Promise<Worker> {
  while (browser.isConnected() && Date.now() < untilMs) {
    const workers = browser.contexts().flatMap((context) => context.serviceWorkers());
    const worker = workers.find((candidate) => candidate.url().startsWith(`chrome-extension://${id}/`));
    const asking = worker?.evaluate(() => typeof apply === 'function').catch(() => false);
    if (worker && asking && (await within(untilMs - Date.now(), asking, false))) return worker;
    await pause(25);
  }
  throw new Error(`the ${name} extension did not start in the grid's Chrome; the nodes need one that loads extensions`);
}

async function end(client: GridClient, id: string, browser: Browser | undefined): Promise<void> {
  await client.endSession(id);
  await browser?.close().catch(() => undefined);
}
