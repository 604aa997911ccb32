import { setMaxListeners } from 'node:events';
import type { Envelope } from './envelope.js';
import type { Cancellation, Job } from './tubes.js';

/** The reason of a signal that aborts because its jobs have been deleted. */
export const CANCELLED = new Error('its group was cancelled');

interface Held {
  group: string | null;
  tube: string;
  jobs: Set<Job>;
  controller: AbortController;
}

/** The jobs that a worker runs, by group and tube, so that some can be given up while the others go on. */
export class HeldGroups {
  readonly #held = new Map<string, Held>();

  async during<T>(
    job: Job,
    tube: string,
    { groupid }: Envelope,
    work: (signal: AbortSignal) => Promise<T>,
  ): Promise<T> {
    const group = groupid === null ? null : String(groupid);
    const key = group === null ? tube : `${tube} ${group}`;
    const held = this.#held.get(key) ?? newHeld(group, tube);
    this.#held.set(key, held);
    held.jobs.add(job);
    try {
      return await work(held.controller.signal);
    } finally {
      held.jobs.delete(job);
      if (held.jobs.size === 0 && this.#held.get(key) === held) this.#held.delete(key);
    }
  }

  cancel({ group, tubes }: Cancellation): void {
    for (const [key, held] of this.#held) {
      if (held.group !== group || tubes?.includes(held.tube) === false) continue;
      this.#held.delete(key);
      for (const job of held.jobs) void job.delete();
      held.controller.abort(CANCELLED);
    }
  }

  abortAll(): void {
    for (const { controller } of this.#held.values()) controller.abort();
  }
}

function newHeld(group: string | null, tube: string): Held {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return { group, tube, jobs: new Set(), controller };
}
