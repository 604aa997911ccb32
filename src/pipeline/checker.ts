import { isIP } from 'node:net';
import type { BrowserDriver } from '../browser/driver.js';
import type { Payload } from '../bus/envelope.js';
import type { Stage } from '../bus/stage.js';
import type { Tubes } from '../bus/tubes.js';
import { Worker, type WorkerOptions } from '../bus/worker.js';
import type { Cache } from '../cache/cache.js';
import { openCache } from '../cache/open.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import { JudgePool, PUBLIC_STUN } from '../judge/judge-pool.js';
import { Network, type NetworkOptions } from '../net/network.js';
import { readCa } from '../net/trusted.js';
import { HostLimiter } from '../pacing/host-limiter.js';
import { Monitor } from '../pacing/own-side-monitor.js';
import type { OtherWorkers } from '../pacing/other-workers.js';
import { Window } from '../pacing/window.js';
import { isTampered } from '../probe/tampering.js';
import { ControlTargets } from '../probe/control-targets.js';
import type { Testable } from '../result/facets.js';
import { verdict, type Result } from '../result/result.js';
import { socketRunner } from '../runner/socket-runner.js';
import type { Settings } from '../settings/schema.js';
import { curlStage } from '../stages/curl.js';
import { resultIn, resultOf } from '../result/payload.js';

export interface CheckerOptions extends Pick<NetworkOptions, 'dial' | 'lookup'> {
  log: Log;
  /** Whether to wait for ever for a judge to come back, as a worker does. */
  patient: boolean;
  /** Where a worker checks from. */
  vantage?: string;
  /** The workers in other processes, with which this one shares the proxies' hosts. */
  otherWorkers?: OtherWorkers;
}

export interface StagePlan extends Pick<WorkerOptions<Result>, 'concurrency' | 'ready'> {
  name: string;
  stage: Stage<Result>;
}

const TIMEZONE_CONCURRENCY = 64;
/** How long a single run waits for our own network to come back. */
const PATIENCE_IN_TIMEOUTS = 4;
const MIN_PATIENCE_MS = 15_000;

/** The root object: what the stages need, built from the settings. The code of a stage loads only if it is asked for. */
export class Checker {
  readonly pool: JudgePool;
  readonly #network: Network;
  readonly #monitor: Monitor;
  readonly #controlTargets: ControlTargets;
  readonly #hosts: HostLimiter;
  readonly #ca: string | undefined;
  #judgesStarted: Promise<void> | undefined;
  #cache: Promise<Cache> | undefined;
  #driver: BrowserDriver | undefined;
  #window: Window | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly options: CheckerOptions,
  ) {
    const { log, patient, dial, lookup } = options;
    this.#ca = readCa(settings.ca);
    // Without `--ca`, Node's own choice of certificates stands.
    const ca = settings.ca && this.#ca;
    this.#network = new Network({ ca, allowPrivate: settings.allowPrivate, dial, lookup });
    this.pool = new JudgePool({
      urls: settings.judge,
      network: this.#network,
      timeoutMs: settings.timeout * 1000,
      isChanged: isTampered,
      patient,
      log,
    });
    this.#monitor = new Monitor({ dial: this.#network.dial, targets: () => this.pool.endpoints(), log });
    this.#controlTargets = new ControlTargets({
      network: this.#network,
      pool: this.pool,
      monitor: this.#monitor,
      log,
      reach: settings.reach,
      stun: this.#stun,
    });
    this.#hosts = new HostLimiter(settings.perHost, options.otherWorkers);
  }

  /** Gets stages ready. Chrome comes first, so that its absence is reported before anything is contacted. */
  async prepare(names: readonly string[]): Promise<StagePlan[]> {
    const browser = names.includes('browser') ? await this.#browser() : null;
    const timezone = names.includes('timezone') ? await this.#timezone() : null;
    if (names.includes('curl') || browser) await (this.#judgesStarted ??= this.pool.start());
    const curl = names.includes('curl') ? await this.#curl() : null;
    return [curl, timezone, browser].filter((plan) => plan !== null);
  }

  /** Starts the worker loop for a stage, on the tube of its name. */
  work(
    plan: StagePlan,
    tubes: Tubes,
    more: Pick<WorkerOptions<Result>, 'history' | 'peers' | 'parse' | 'moreTubes'> = {},
  ): Worker<Result> {
    const describeEnd = (why: 'expired' | 'error', detail: string, payload: Payload) => {
      const reason = why === 'expired' ? why : plan.name === 'browser' ? 'browser' : 'local';
      return { ...resultOf({ payload }), ...verdict(reason, detail), stage: plan.name };
    };
    const { name: tube, ...rest } = plan;
    return new Worker({ ...rest, parse: resultIn, ...more, tubes, tube, describeEnd, retries: this.settings.retries });
  }

  /** How many proxies the curl stage checks at once just now. */
  get window(): number {
    return this.#window?.size ?? 0;
  }

  /** Call it after `prepare`. A judge that has not answered yet may turn out to offer anything. */
  testable(): Testable {
    const { judges } = this.pool;
    return {
      intact: judges.some(({ baseline }) => !baseline || baseline.ours?.site),
      udp: Boolean(this.#stun) || judges.some(({ baseline }) => !baseline || baseline.ours?.stunPort),
      remoteDns: judges.some(({ target }) => !isIP(target.host)),
    };
  }

  cache(): Promise<Cache> {
    return (this.#cache ??= openCache(this.settings.cache, this.options.log));
  }

  async close(): Promise<void> {
    this.#controlTargets.ports.close();
    this.pool.close();
    this.#monitor.close();
    this.#window?.close();
    this.#network.resolver.close();
    (await this.#cache)?.close();
    await this.#driver?.close();
  }

  /** Without it, the one that our own judge announces. */
  get #stun(): Endpoint | undefined {
    return this.settings.stun ?? (this.settings.judge.length === 0 ? PUBLIC_STUN : undefined);
  }

  async #curl(): Promise<StagePlan> {
    const { timeout, concurrency, samples, speed } = this.settings;
    const { patient, log } = this.options;
    const timeoutMs = timeout * 1000;
    const window = (this.#window = new Window({
      monitor: this.#monitor,
      concurrency,
      patienceMs: patient ? Infinity : Math.max(MIN_PATIENCE_MS, PATIENCE_IN_TIMEOUTS * timeoutMs),
      log,
    }));
    const check = await socketRunner({
      controlTargets: this.#controlTargets,
      hosts: this.#hosts,
      timeoutMs,
      window,
      samples,
      speed,
    });
    const stage = curlStage(check, this.options.vantage);
    return { name: 'curl', stage, concurrency: window.slots, ready: this.#whenAJudgeWorks };
  }

  async #timezone(): Promise<StagePlan> {
    const { timezoneStageFor } = await import('../stages/timezone.js');
    const stage = await timezoneStageFor(this.settings, { cache: await this.cache(), log: this.options.log });
    return { name: 'timezone', stage, concurrency: TIMEZONE_CONCURRENCY };
  }

  async #browser(): Promise<StagePlan> {
    const [{ browserStage }, { chromeRunner }, { createBrowserDriver }, { browsersForThisMachine }] = await Promise.all(
      [
        import('../stages/browser.js'),
        import('../runner/chrome-runner.js'),
        import('../browser/index.js'),
        import('../browser/capacity.js'),
      ],
    );
    const { chrome, grid, data: dataDir, relayHost, token, browserTimeout } = this.settings;
    const browsers = this.settings.browsers ?? browsersForThisMachine();
    const driver = await createBrowserDriver({
      chrome,
      grid,
      ca: this.#ca,
      dataDir,
      browsers,
      relayHost,
      token,
      log: this.options.log,
    });
    this.#driver = driver;
    await driver.start();

    const context = { controlTargets: this.#controlTargets, hosts: this.#hosts, timeoutMs: browserTimeout * 1000 };
    const stage = browserStage(chromeRunner(context, driver, this.options.vantage));
    return { name: 'browser', stage, concurrency: browsers, ready: this.#whenAJudgeWorks };
  }

  readonly #whenAJudgeWorks = (signal: AbortSignal) => this.pool.whenBack(signal);
}
