/*
 * A worker that dies loses every job that it holds, but at most one of them caused the crash, and a kill from outside
 * has no culprit at all. A job that was lost twice is a suspect. The more often it was lost, the fewer suspects run
 * beside it, until it runs alone. If its worker still dies, the job is buried.
 *
 * Two rules protect the innocent. The least suspected jobs run first, so that kills from outside add to no job's count
 * for long. And each suspect that finishes raises the limit, so that many more can run at once.
 */
import type { Job } from './tubes.js';

/** How much a job counts towards the limit, by its number of lost deliveries. Beyond this list it runs alone. */
const WEIGHTS = [0, 0, 1, 4, 16, 64];
const FIRST_LIMIT = 64;
/** A suspect that finishes adds this many times its weight to the limit. */
const GROWTH = 15;
const MAX_LOST_DELIVERIES = WEIGHTS.length + 2;

/** Decides which suspects may run in one worker at the same time. */
export class Suspects {
  readonly #running = new Set<Job>();
  #limit = FIRST_LIMIT;
  #used = 0;
  #oneRunsAlone = false;

  get running(): number {
    return this.#running.size;
  }

  /** Whether the job may start now. If so, `release` must follow. */
  admit(job: Job): boolean {
    if (!isSuspect(job)) return true;
    const weight = WEIGHTS[job.lostDeliveries];
    const fits = weight === undefined ? this.running === 0 : !this.#oneRunsAlone && this.#used + weight <= this.#limit;
    if (!fits) return false;
    this.#running.add(job);
    this.#used += weight ?? 0;
    this.#oneRunsAlone = weight === undefined;
    return true;
  }

  release(job: Job, finished: boolean): void {
    if (!this.#running.delete(job)) return;
    const weight = WEIGHTS[job.lostDeliveries] ?? 0;
    this.#used -= weight;
    this.#oneRunsAlone = false;
    if (finished) this.#limit += GROWTH * weight;
  }
}

export function isSuspect(job: Job): boolean {
  return WEIGHTS[job.lostDeliveries] !== 0 && !killsWorkers(job);
}

export function runsAlone(job: Job): boolean {
  return job.lostDeliveries >= WEIGHTS.length && !killsWorkers(job);
}

export function killsWorkers({ lostDeliveries }: Job): boolean {
  return lostDeliveries >= MAX_LOST_DELIVERIES;
}
