import type { TubeInfo } from '../bus/beanstalk/admin.js';
import { formatEndpoint } from '../common/endpoint.js';
import { parseObject } from '../common/json.js';
import type { Log } from '../common/log.js';
import { packageFile } from '../common/package-files.js';
import { count } from '../common/text.js';
import { DEFAULT_CEILING } from '../pacing/controller.js';
import { tubeAt } from '../result/vantages.js';
import { STAGE_SETTINGS, variableOf } from '../settings/flags.js';
import type { Settings } from '../settings/schema.js';
import { planChromes } from './chromes.js';
import type { PidFile } from './pid-file.js';
import { Supervised, type Service } from './supervised.js';

const BIN = packageFile('bin/proxybus.cjs');
const PINO_INFO = '{"level":30,';
const PINO_WARN = 40;
/** Above a worker's own bound for finishing or handing back its jobs. */
const WORKER_STOP_MS = 15_000;
const SHRINK_AFTER_MS = 10_000;
const TIMEZONE_JOBS_PER_WORKER = 2000;

/** The workers of one tube, scaled between a minimum and a maximum by the number of its jobs. */
export class Fleet {
  readonly #workers: Supervised[] = [];
  readonly #stopping = new Set<Promise<void>>();
  readonly #min: number;
  readonly #max: number;
  readonly #jobsPerWorker: number;
  readonly #settings: Settings;
  #neededAt = 0;

  constructor(
    readonly tube: string,
    settings: Settings,
    private readonly pidFile: PidFile,
    private readonly log: Log,
  ) {
    const chromes = planChromes(settings);
    this.#settings = { ...settings, browsers: chromes.perWorker };
    // SQLite has one writer at a time, so a second history worker would only wait.
    this.#max = tube === 'history' ? 1 : tube === 'browser' ? chromes.mostWorkers : settings.maxWorkers;
    this.#min = tube === 'history' ? 1 : Math.min(settings.minWorkers, this.#max);
    const curlJobs = settings.concurrency ?? DEFAULT_CEILING;
    this.#jobsPerWorker =
      tube === 'curl' ? curlJobs : tube === 'browser' ? chromes.perWorker * 2 : TIMEZONE_JOBS_PER_WORKER;
    while (this.#workers.length < this.#min) this.#startWorker();
  }

  /** Those that its workers take jobs from. */
  get tubes(): string[] {
    return [...new Set([this.tube, tubeAt(this.tube, this.#settings.vantage?.[0])])];
  }

  get healthy(): boolean {
    return this.#workers.filter(({ running, service }) => running && service.isReady() === true).length >= this.#min;
  }

  async whenReady(signal: AbortSignal): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.whenReady(signal)));
  }

  /** Adds workers at once, and stops them only after they have been spare for a while. */
  scale(tubes: readonly TubeInfo[]): void {
    const jobs = tubes.reduce((sum, { ready, reserved, paused }) => sum + (paused ? 0 : ready) + reserved, 0);
    const wanted = Math.max(this.#min, Math.min(this.#max, Math.ceil(jobs / this.#jobsPerWorker)));
    const had = this.#workers.length;
    if (wanted >= had) this.#neededAt = Date.now();
    while (this.#workers.length < wanted) this.#startWorker();
    if (Date.now() - this.#neededAt > SHRINK_AFTER_MS) this.#shrinkTo(wanted);
    if (this.#workers.length !== had)
      this.log.info({ tube: this.tube, workers: wanted }, `${this.tube}: now ${count(wanted, 'worker')}`);
  }

  async stop(): Promise<void> {
    this.#shrinkTo(0);
    await Promise.all(this.#stopping);
  }

  #startWorker(): void {
    this.#workers.push(new Supervised(workerService(this.tube, this.#settings, this.log), this.pidFile, this.log));
  }

  #shrinkTo(keep: number): void {
    for (const worker of this.#workers.splice(keep)) {
      const stopping: Promise<void> = worker.stop().finally(() => this.#stopping.delete(stopping));
      this.#stopping.add(stopping);
    }
  }
}

function workerService(tube: string, settings: Settings, log: Log): Service {
  let taking = false;
  return {
    name: `worker ${tube}`,
    program: process.execPath,
    args: [BIN, 'worker', tube],
    env: variablesFor(settings),
    stopMs: WORKER_STOP_MS,
    isReady: () => taking,
    onLine(line) {
      // A line for each job of each worker would hide what needs attention.
      if (taking && line.startsWith(PINO_INFO)) return;
      const entry = parseObject(line);
      taking ||= entry?.tube === tube;
      if (Number(entry?.level) >= PINO_WARN) log.warn({ worker: tube }, `${tube}: ${String(entry?.msg)}`);
    },
  };
}

/** Variables rather than flags, which every user of the machine could read. */
function variablesFor(settings: Settings): Record<string, string> {
  const variables = { [variableOf('retention')]: `${settings.retention}ms` };
  for (const name of [...STAGE_SETTINGS, 'queue', 'peer', 'vantage', 'token'] as const) {
    const values = [settings[name] ?? []].flat();
    variables[variableOf(name)] = values
      .map((value) => (typeof value === 'object' ? formatEndpoint(value) : String(value)))
      .join(' ');
  }
  return variables;
}
