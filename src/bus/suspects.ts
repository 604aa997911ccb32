/*
 * A worker that dies loses every job that it holds, but at most one of them caused the crash, and a kill from outside
 * has no culprit at all. A job that was lost twice is a suspect. The more often it was lost, the fewer suspects run
 * beside it, until it runs alone. If its worker still dies, the job is buried.
 *
 * Two rules protect the innocent. The least suspected jobs run first, so that kills from outside add to no job's count
 * for long. And each suspect that finishes makes room for many more.
 */
import type { Job } from './tubes.js';

/** How much room a job takes, by its number of lost deliveries. Beyond this list it runs alone. */
const SHARES = [0, 0, 1, 4, 16, 64];
const FIRST_ROOM = 64;
/** A suspect that finishes adds this many times its share to the room. */
const GROWTH = 15;
const MAX_LOST_DELIVERIES = SHARES.length + 2;

/** Decides which suspects may run in one worker at the same time. */
export class Suspects {
  readonly #running = new Set<Job>();
  #room = FIRST_ROOM;
  #used = 0;
  #oneRunsAlone = false;

  get running(): number {
    return this.#running.size;
  }

  /** Whether the job may start now. If so, `release` must follow. */
  admit(job: Job): boolean {
    if (!isSuspect(job)) return true;
    const share = SHARES[job.lostDeliveries];
    const fits = share === undefined ? this.running === 0 : !this.#oneRunsAlone && this.#used + share <= this.#room;
    if (!fits) return false;
    this.#running.add(job);
    this.#used += share ?? 0;
    this.#oneRunsAlone = share === undefined;
    return true;
  }

  release(job: Job, finished: boolean): void {
    if (!this.#running.delete(job)) return;
    const share = SHARES[job.lostDeliveries] ?? 0;
    this.#used -= share;
    this.#oneRunsAlone = false;
    if (finished) this.#room += GROWTH * share;
  }
}

export function isSuspect(job: Job): boolean {
  return SHARES[job.lostDeliveries] !== 0 && !killsWorkers(job);
}

export function killsWorkers({ lostDeliveries }: Job): boolean {
  return lostDeliveries >= MAX_LOST_DELIVERIES;
}
