import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { SetupError } from '../../common/errors.js';
import { inContext } from '../context.js';
import type { BrowserDriver, DriverOptions, PageFailure, Sighting, Tuning, Visit } from '../driver.js';
import { findChrome } from '../find-chrome.js';
import { probe } from '../probe/probe.js';
import { testWebrtc, WebrtcControl } from '../probe/webrtc.js';
import { lazyTrust } from '../relay/upstream.js';
import type { RelayOptions } from '../relay/relay.js';
import { withRoute, type Route } from '../route.js';
import { unlessAborted, Visits } from '../waiting.js';
import { launchChrome, type Chrome } from './chrome.js';

const LOOPBACK = '127.0.0.1';
const RETIRE_AFTER = 250;

/** One Chrome's time in service. */
interface Shift {
  chrome: Promise<Chrome>;
  started: number;
  running: number;
}

/** One warm Chrome on this machine, and a fresh context for each visit. */
export class LocalDriver implements BrowserDriver {
  readonly #visits = new Visits();
  readonly #shifts = new Set<Shift>();
  readonly #control: WebrtcControl;
  readonly #relay: RelayOptions;
  #current: Shift | null = null;

  constructor(
    private readonly options: DriverOptions,
    private readonly tuning: Tuning = {},
  ) {
    this.#control = new WebrtcControl((stun) => this.#reaches(stun), options.log);
    this.#relay = { address: () => Promise.resolve({ host: LOOPBACK, bind: LOOPBACK }), trust: lazyTrust(options.ca) };
  }

  async start(): Promise<void> {
    await this.#onDuty().chrome;
  }

  visit(visit: Visit, outer: AbortSignal): Promise<Sighting | PageFailure> {
    return this.#visits.run(outer, async (signal) => {
      const outcome = await withRoute(visit, this.#relay, signal, (route) => this.#browse(visit, route, signal));
      return this.#control.confirm(outcome, visit.stun, signal);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.#visits.close(), ...[...this.#shifts].map((shift) => this.#end(shift))]);
  }

  async #browse(visit: Visit, route: Route, signal: AbortSignal): Promise<Sighting | PageFailure> {
    signal.throwIfAborted();
    const shift = this.#onDuty();
    shift.running++;
    if (++shift.started >= (this.tuning.retireAfter ?? RETIRE_AFTER)) this.#retire(shift);
    const settings = {
      proxy: { server: `${route.scheme}://${formatEndpoint(route)}`, bypass: '<-loopback>' },
      timezoneId: visit.timezone ?? undefined,
    };
    try {
      const { browser } = await unlessAborted(shift.chrome, signal);
      return await inContext(browser, settings, (page) => unlessAborted(probe(page, visit, route.login), signal));
    } catch (error) {
      if (!signal.aborted) this.#retire(shift);
      throw error;
    } finally {
      if (--shift.running === 0 && shift !== this.#current) void this.#end(shift);
    }
  }

  /** The policy holds for a whole Chrome, so the control run gets one of its own. It loads no page. */
  async #reaches(stun: Endpoint): Promise<boolean> {
    const shift = this.#launch(false);
    try {
      const { browser } = await shift.chrome;
      return await inContext(browser, {}, async (page) => (await testWebrtc(page, stun)).answered);
    } finally {
      void this.#end(shift);
    }
  }

  #onDuty(): Shift {
    return (this.#current ??= this.#launch(this.tuning.webrtcPolicy ?? true));
  }

  #launch(webrtcPolicy: boolean): Shift {
    const { chrome: setting, ca } = this.options;
    const program = findChrome(setting);
    if (!program) throw new SetupError(noChrome(setting));
    const shift = { chrome: launchChrome({ program, ca, webrtcPolicy }), started: 0, running: 0 };
    this.#shifts.add(shift);
    const end = () => void this.#end(shift);
    shift.chrome.then(({ browser }) => browser.on('disconnected', end), end);
    return shift;
  }

  #retire(shift: Shift): void {
    if (this.#current === shift) this.#current = null;
  }

  async #end(shift: Shift): Promise<void> {
    this.#retire(shift);
    await shift.chrome.then((chrome) => chrome.close()).catch(() => undefined);
    this.#shifts.delete(shift);
  }
}

function noChrome(setting: string | undefined): string {
  if (setting) return `no Chrome at ${setting}: pass --chrome FILE with the program's path, or --stages curl,timezone`;
  return (
    'the browser stage needs Chrome or Chromium, and neither was found: install one (Debian: apt-get install ' +
    'chromium; elsewhere: https://www.google.com/chrome), or pass --chrome FILE or --stages curl,timezone'
  );
}
