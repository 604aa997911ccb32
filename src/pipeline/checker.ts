import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { browsersForThisMachine } from '../browser/capacity.js';
import type { BrowserDriver } from '../browser/driver.js';
import type { Payload } from '../bus/envelope.js';
import type { Stage } from '../bus/stage.js';
import type { Tubes } from '../bus/tubes.js';
import { Worker, type WorkerOptions } from '../bus/worker.js';
import type { Cache } from '../cache/cache.js';
import { openCache } from '../cache/open.js';
import { codeOf, UsageError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { JudgePool, PUBLIC_STUN } from '../judge/pool.js';
import { Network, type NetworkOptions } from '../proxy/network.js';
import { verdict, type Result, type StageName } from '../result/result.js';
import type { Settings } from '../settings/schema.js';
import { curlStage } from '../stages/curl.js';
import { resultIn, resultOf } from './payload.js';

export interface CheckerOptions extends Pick<NetworkOptions, 'dial' | 'lookup'> {
  log: Log;
  /** Whether to wait for ever for a judge to come back, as a worker does. */
  patient: boolean;
}

export interface StagePlan extends Pick<WorkerOptions<Result>, 'concurrency' | 'ready'> {
  name: string;
  stage: Stage<Result>;
}

const TIMEZONE_CONCURRENCY = 64;

/** The root object: what the stages need, built from the settings. The code of a stage loads only if it is asked for. */
export class Checker {
  readonly pool: JudgePool;
  readonly #network: Network;
  readonly #ca: string | undefined;
  #judgesStarted: Promise<void> | undefined;
  #cache: Promise<Cache> | undefined;
  #driver: BrowserDriver | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly options: CheckerOptions,
  ) {
    const { log, patient, dial, lookup } = options;
    this.#ca = readCa(settings.ca);
    this.#network = new Network({ ca: this.#ca, allowPrivate: settings.allowPrivate, dial, lookup });
    this.pool = new JudgePool({
      urls: settings.judge,
      network: this.#network,
      timeoutMs: settings.timeout * 1000,
      patient,
      log,
    });
  }

  /** Gets stages ready. Chrome comes first, so that its absence is reported before anything is contacted. */
  async prepare(names: readonly StageName[]): Promise<StagePlan[]> {
    const browser = names.includes('browser') ? await this.#browser() : null;
    const timezone = names.includes('timezone') ? await this.#timezone() : null;
    const curl = names.includes('curl') ? this.#curl() : null;
    if (curl ?? browser) await (this.#judgesStarted ??= this.pool.start());
    return [curl, timezone, browser].filter((plan) => plan !== null);
  }

  /** Starts the worker loop for a stage, on the tube of its name. */
  work(
    plan: StagePlan,
    tubes: Tubes,
    more: Pick<WorkerOptions<Result>, 'history' | 'peers' | 'parse'> = {},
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
    return this.settings.concurrency ?? 512;
  }

  cache(): Promise<Cache> {
    return (this.#cache ??= openCache(this.settings.cache, this.options.log));
  }

  async close(): Promise<void> {
    this.pool.close();
    this.#network.resolver.close();
    (await this.#cache)?.close();
    await this.#driver?.close();
  }

  #curl(): StagePlan {
    const { timeout, perHost, concurrency = 512 } = this.settings;
    const stage = curlStage({ network: this.#network, pool: this.pool, timeoutMs: timeout * 1000, perHost });
    return { name: 'curl', stage, concurrency, ready: this.#whenAJudgeWorks };
  }

  async #timezone(): Promise<StagePlan> {
    const { timezoneStageFor } = await import('../stages/timezone.js');
    const stage = await timezoneStageFor(this.settings, { cache: await this.cache(), log: this.options.log });
    return { name: 'timezone', stage, concurrency: TIMEZONE_CONCURRENCY };
  }

  async #browser(): Promise<StagePlan> {
    const [{ browserStage }, { createBrowserDriver }] = await Promise.all([
      import('../stages/browser.js'),
      import('../browser/index.js'),
    ]);
    const { chrome, grid, data: dataDir, relayHost, browserTimeout, judge } = this.settings;
    const browsers = this.settings.browsers ?? browsersForThisMachine();
    const driver = await createBrowserDriver({
      chrome,
      grid,
      ca: this.#ca,
      dataDir,
      browsers,
      relayHost,
      log: this.options.log,
    });
    this.#driver = driver;
    await driver.start();

    const stun = this.settings.stun ?? (judge.length === 0 ? PUBLIC_STUN : undefined);
    const stage = browserStage({
      driver,
      network: this.#network,
      pool: this.pool,
      timeoutMs: browserTimeout * 1000,
      stun,
    });
    return { name: 'browser', stage, concurrency: browsers, ready: this.#whenAJudgeWorks };
  }

  readonly #whenAJudgeWorks = (signal: AbortSignal) => this.pool.whenBack(signal);
}

export function readCa(file: string | undefined): string | undefined {
  if (file === undefined) return undefined;
  try {
    const pem = readFileSync(file);
    const first = new X509Certificate(pem);
    return pem.includes('-----BEGIN') ? pem.toString() : first.toString();
  } catch (error) {
    throw new UsageError(
      `cannot use --ca ${file}: ${codeOf(error) === 'ENOENT' ? 'no such file' : 'it is not a readable certificate'}`,
    );
  }
}
