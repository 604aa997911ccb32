import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { SetupError } from '../../common/errors.js';
import { inContext } from '../blank-page.js';
import type { BrowserDriver, DriverOptions, Page, Tuning, Visit } from '../driver.js';
import { findChrome } from '../find-chrome.js';
import { GatedPage, type PageParts } from '../page/gated-page.js';
import { testWebrtc, WebrtcControl } from '../page/webrtc.js';
import { Router } from '../route/router.js';
import { NEVER_ABORTED, RunningVisits, unlessAborted } from '../waiting.js';
import { launchChrome, type Chrome } from './chrome.js';

const LOOPBACK = '127.0.0.1';
const RETIRE_AFTER = 250;

/** A running Chrome, with how many visits it has started and how many are under way. */
interface ChromeInstance {
  chrome: Promise<Chrome>;
  started: number;
  running: number;
}

/** One warm Chrome on this machine, and a fresh context for each visit. */
export class LocalDriver implements BrowserDriver {
  readonly #visits = new RunningVisits();
  readonly #instances = new Set<ChromeInstance>();
  readonly #control: WebrtcControl;
  readonly #router: Router;
  #current: ChromeInstance | null = null;

  constructor(
    private readonly options: DriverOptions,
    private readonly tuning: Tuning = {},
  ) {
    this.#control = new WebrtcControl((stun) => this.#reachesStun(stun), options.log);
    this.#router = new Router(options.ca, () => Promise.resolve({ host: LOOPBACK, bind: LOOPBACK }));
  }

  async start(): Promise<void> {
    await this.#currentInstance().chrome;
  }

  visit<T>(visit: Visit, outer: AbortSignal, use: (page: Page) => Promise<T>): Promise<T> {
    return this.#visits.run(outer, async (signal) => {
      const stun = await this.#control.factsOf(visit.stun, signal);
      return this.#router.run(visit, signal, (route) => this.#browse(visit, { route, stun }, signal, use));
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#visits.close(), ...[...this.#instances].map((instance) => this.#end(instance))]);
  }

  async #browse<T>(
    visit: Visit,
    { route, stun }: Pick<PageParts, 'route' | 'stun'>,
    signal: AbortSignal,
    use: (page: Page) => Promise<T>,
  ): Promise<T> {
    signal.throwIfAborted();
    const instance = this.#currentInstance();
    instance.running++;
    if (++instance.started >= (this.tuning.retireAfter ?? RETIRE_AFTER)) this.#retire(instance);
    const settings = {
      proxy: { server: `${route.server.scheme}://${formatEndpoint(route.server)}`, bypass: '<-loopback>' },
      timezoneId: visit.timezone ?? undefined,
    };
    try {
      const { browser } = await unlessAborted(instance.chrome, signal);
      const parts = { route, login: route.login, stun };
      return await inContext(browser, settings, signal, (tab) => GatedPage.open(tab, parts).then(use));
    } catch (error) {
      if (!signal.aborted) this.#retire(instance);
      throw error;
    } finally {
      if (--instance.running === 0 && instance !== this.#current) void this.#end(instance);
    }
  }

  /** The policy holds for a whole Chrome, so the control run gets one of its own. It loads no page. */
  async #reachesStun(stun: Endpoint): Promise<boolean> {
    const instance = this.#launch(false);
    try {
      const { browser } = await instance.chrome;
      return await inContext(browser, {}, NEVER_ABORTED, async ({ cdp }) => (await testWebrtc(cdp, stun)).answered);
    } finally {
      void this.#end(instance);
    }
  }

  #currentInstance(): ChromeInstance {
    return (this.#current ??= this.#launch(this.tuning.webrtcPolicy ?? true));
  }

  #launch(webrtcPolicy: boolean): ChromeInstance {
    const { chrome: setting, ca } = this.options;
    const program = findChrome(setting);
    if (!program) throw new SetupError(noChrome(setting));
    const instance = { chrome: launchChrome({ program, ca, webrtcPolicy }), started: 0, running: 0 };
    this.#instances.add(instance);
    const end = () => void this.#end(instance);
    instance.chrome.then(({ browser }) => browser.on('disconnected', end), end);
    return instance;
  }

  #retire(instance: ChromeInstance): void {
    if (this.#current === instance) this.#current = null;
  }

  async #end(instance: ChromeInstance): Promise<void> {
    this.#retire(instance);
    await instance.chrome.then((chrome) => chrome.close()).catch(() => undefined);
    this.#instances.delete(instance);
  }
}

function noChrome(setting: string | undefined): string {
  if (setting) return `no Chrome at ${setting}: pass --chrome FILE with the program's path, or --stages curl,timezone`;
  return (
    'the browser stage needs Chrome or Chromium, and neither was found: install one (Debian: apt-get install ' +
    'chromium; elsewhere: https://www.google.com/chrome), or pass --chrome FILE or --stages curl,timezone'
  );
}
