import { EventEmitter } from 'node:events';
import { hostname } from 'node:os';
import { Condition, nextTurn, pause, within } from '../common/async.js';
import { toError } from '../common/errors.js';
import { SecretError } from '../common/secret.js';
import { Semaphore } from '../common/semaphore.js';
import { readOrLocked, type Envelope } from './envelope.js';
import { HeldGroups } from './held-groups.js';
import { Router, waitMs } from './router.js';
import { Step, type Ending, type StepOptions } from './step.js';
import { isSuspect, killsWorkers, runsAlone, Suspects } from './suspects.js';
import type { Consumer, Job, Tubes } from './tubes.js';

export interface WorkerOptions<T> extends StepOptions<T> {
  tubes: Tubes;
  /** Further tubes to take jobs from. */
  moreTubes?: readonly string[];
  /** Other servers that envelopes may be forwarded to. */
  peers?: readonly Tubes[];
  /** Jobs at once. Default 1. The owner of a semaphore may change its limit while the worker runs. */
  concurrency?: number | Semaphore;
  /** Awaited before jobs are taken. It holds the worker back while something that the stage needs is away. */
  ready?: (signal: AbortSignal) => Promise<void>;
  /** How `route` names this worker. Default: host name and process id. */
  name?: string;
}

export interface WorkerEvents {
  start: [envelope: Envelope];
  end: [ending: Ending];
  /** A job's successor could not be stored, or its login could not be opened, so the job was handed back. */
  trouble: [error: Error];
}

/** How many jobs may wait in `stepAside`, on top of those that run. */
const MAX_STEPPED_ASIDE = 10_000;
/** Jobs taken in one turn of the event loop. More would delay the running ones, and use up their deadlines. */
const JOBS_PER_TAKE = 64;
const HAND_BACK_MS = 2000;
const RETURN_DELAY_MS = 1000;
/** After a sealed job that it cannot open, a worker leaves the tube to other workers for this long. */
const LOCKED_REST_MS = 2000;
/** How many jobs a new worker compares when it meets a suspect, and how long it waits for more to come. */
const LOOK_AHEAD = { jobs: 256, ms: 20 };

/** Takes jobs from a tube and runs a stage on each. It starts at once and runs until `stop()`. */
export class Worker<T> extends EventEmitter<WorkerEvents> {
  readonly #options: WorkerOptions<T>;
  readonly #name: string;
  readonly #router: Router;
  readonly #consumer: Consumer;
  readonly #slots: Semaphore;
  readonly #suspects = new Suspects();
  readonly #held = new Set<Job>();
  readonly #changed = new Condition();
  readonly #stopTaking = new AbortController();
  readonly #groups = new HeldGroups();
  readonly #loop: Promise<void>;
  /** Jobs whose stage has ended, and whose next job is not yet stored. */
  readonly #leaving = new Set<Job>();
  #hasFinishedAJob = false;
  #restsUntil = 0;

  constructor(options: WorkerOptions<T>) {
    super();
    this.#options = options;
    this.#name = options.name ?? `${hostname()}:${process.pid}`;
    this.#router = new Router(options.tubes, options.peers);
    this.#consumer = options.tubes.consume(options.tube, ...(options.moreTubes ?? []));
    const { concurrency = 1 } = options;
    this.#slots = typeof concurrency === 'number' ? new Semaphore(concurrency) : concurrency;
    this.#slots.onResize = () => this.#changed.notifyAll();
    options.tubes.watchCancellations?.((cancellation) => this.#groups.cancel(cancellation), this.#stopTaking.signal);
    this.#loop = this.#takeJobs(this.#stopTaking.signal);
  }

  /** How many jobs the worker holds. */
  get busy(): number {
    return this.#held.size;
  }

  /** Takes no more jobs, gives those in hand `graceMs` to finish, and hands back the rest. */
  async stop({ graceMs = 10_000 }: { graceMs?: number } = {}): Promise<void> {
    this.#stopTaking.abort();
    this.#changed.notifyAll();
    const idle = this.#loop.then(async () => {
      while (this.#held.size > 0) await this.#changed.wait();
    });
    if (graceMs > 0) await within(graceMs, idle, null);
    this.#groups.abortAll();
    await within(HAND_BACK_MS, idle, null);
    await within(HAND_BACK_MS, Promise.all([...this.#held].map((job) => job.release())), null);
    this.#consumer.close();
  }

  async #takeJobs(signal: AbortSignal): Promise<void> {
    const slots = this.#slots;
    while (!signal.aborted) {
      // A job that waits for room in the next tube holds no slot, but no new job takes its place.
      const free = slots.limit - slots.used - this.#leaving.size;
      const room = Math.min(JOBS_PER_TAKE, free, slots.limit + MAX_STEPPED_ASIDE - this.#held.size);
      if (room <= 0) {
        await this.#changed.wait();
        continue;
      }
      if (this.#restsUntil > performance.now()) await pause(this.#restsUntil - performance.now(), signal);
      await this.#options.ready?.(signal);
      await this.#options.tubes.whenWritable?.(signal);
      const jobs = await this.#consumer.take(room, signal);
      if (jobs.some(isSuspect)) await this.#startAmongSuspects(jobs, room, signal);
      else for (const job of jobs) void this.#handle(job);
      await nextTurn();
    }
  }

  /** Starts up to `room` of the least suspected jobs, and hands back the rest. */
  async #startAmongSuspects(jobs: Job[], room: number, signal: AbortSignal): Promise<void> {
    // A worker that is killed again and again must not begin with the same jobs each time.
    while (!this.#hasFinishedAJob && jobs.length < LOOK_AHEAD.jobs) {
      const more = await this.#consumer.take(LOOK_AHEAD.jobs - jobs.length, AbortSignal.timeout(LOOK_AHEAD.ms));
      if (more.length === 0) break;
      jobs.push(...more);
    }
    const chosen = new Set<Job>();
    for (const job of jobs.toSorted((a, b) => a.lostDeliveries - b.lostDeliveries)) {
      if (chosen.size < room && this.#suspects.admit(job)) chosen.add(job);
    }

    // The others go back before any job starts, or a crash would count against them too.
    const others = jobs.filter((job) => !chosen.has(job));
    await Promise.all(others.map((job) => job.release()));
    const running = this.#suspects.running;
    for (const job of chosen) void this.#handle(job);

    // A crash counts against every held job, even one held only for comparison. So a job that is close to being buried
    // is not kept waiting.
    if (jobs.some(runsAlone)) await this.#untilSuspectsAtMost(0, signal);
    // Suspects that could not start are at the front of the tube again. Taking more jobs is useless until a running one
    // ends.
    else if (others.length > 0 && chosen.size < room) await this.#untilSuspectsAtMost(Math.max(0, running - 1), signal);
  }

  async #untilSuspectsAtMost(amount: number, signal: AbortSignal): Promise<void> {
    while (this.#suspects.running > amount && !signal.aborted) await this.#changed.wait();
  }

  async #handle(job: Job): Promise<void> {
    this.#held.add(job);
    // Awaiting a slot that is free would cost every job a promise.
    if (!this.#slots.tryTake()) await this.#slots.take();
    let ending: Ending | null = null;
    try {
      ending = await this.#work(job);
      this.#hasFinishedAJob ||= ending !== null;
      if (ending) this.emit('end', ending);
    } catch (error) {
      if (error instanceof SecretError) this.#restsUntil = performance.now() + LOCKED_REST_MS;
      await job.release(RETURN_DELAY_MS);
      this.emit('trouble', toError(error));
    } finally {
      this.#held.delete(job);
      this.#suspects.release(job, ending !== null);
      if (!this.#leaving.delete(job)) this.#slots.give();
      this.#changed.notifyAll();
    }
  }

  /**
   * Jobs in `stepAside` may hold something that the next stage waits for. So this job frees its slot before it waits
   * for room.
   */
  #giveUpSlot(job: Job): void {
    if (this.#leaving.has(job)) return;
    this.#leaving.add(job);
    this.#slots.give();
  }

  #work(job: Job): Promise<Ending | null> {
    const step = new Step(job, this.#options, this.#router, this.#name, () => this.#giveUpSlot(job));
    const envelope = job.envelope ?? readOrLocked(job.body, job.id);
    if (envelope instanceof SecretError) throw envelope;
    if (typeof envelope === 'string') return step.setAside(`not a valid envelope: ${envelope}`);
    if (killsWorkers(job)) {
      return step.setAside(`its worker died ${job.lostDeliveries} times while holding it`, envelope);
    }
    const early = waitMs(envelope);
    if (early > 0 || this.#stopTaking.signal.aborted) return job.release(early).then(() => null);

    this.emit('start', envelope);
    return this.#groups.during(job, step.tube, envelope, (signal) =>
      step.run({ envelope, signal, stepAside: this.#stepAside }),
    );
  }

  readonly #stepAside = async <R>(wait: Promise<R>): Promise<R> => {
    this.#slots.give();
    this.#changed.notifyAll();
    try {
      return await wait;
    } finally {
      await this.#slots.take();
    }
  };
}
