import { EventEmitter } from 'node:events';
import { QueueAdmin, type TubeInfo } from '../../bus/beanstalk/admin.js';
import { pause, within } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { messageOf } from '../../common/errors.js';
import type { Groups, Sample } from '../shapes.js';
import { GroupProgress } from './group-progress.js';

const TICK_MS = 1000;
const MAX_SAMPLES = 900;
/** The progress holds an entry for each queued envelope, so it is let go when nobody has asked for this long. */
const PROGRESS_IDLE_MS = 600_000;
const PROGRESS_WAIT_MS = 2000;

/** Watches beanstalkd over one connection, however many pages are open. */
export class Monitor extends EventEmitter<{ tick: [] }> {
  tubes: TubeInfo[] = [];
  /** Why the server cannot be reached. */
  problem: string | null = null;
  readonly samples: Sample[] = [];
  readonly #closed = new AbortController();
  #admin: QueueAdmin | null = null;
  #progress: GroupProgress | null = null;
  #counting: Promise<void> | null = null;
  #wantedAt = 0;
  #readAt = 0;

  constructor(private readonly queue: Endpoint) {
    super();
    this.setMaxListeners(0);
    void this.#watch(this.#closed.signal);
  }

  /** As last counted. Asking keeps the count going. */
  groups(): Groups {
    this.#wantedAt = Date.now();
    if (!this.#progress) void this.#count();
    return this.#progress?.report() ?? { groups: [], failures: {}, counting: this.problem === null };
  }

  /** Up to date, unless that takes long. */
  async freshGroups(): Promise<Groups> {
    const count = async () => {
      await (this.#counting ?? (this.#admin ? null : pause(TICK_MS / 4)));
      await this.#count();
    };
    await within(PROGRESS_WAIT_MS, count(), null);
    return this.groups();
  }

  close(): void {
    this.#closed.abort();
    this.#admin?.close();
  }

  async #watch(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        this.#admin ??= await QueueAdmin.connect(this.queue);
        this.#note(await this.#admin.tubes());
        this.problem = null;
      } catch (error) {
        // The server may come back with other jobs under the same ids.
        this.#admin?.close();
        [this.#admin, this.#progress, this.tubes, this.#readAt] = [null, null, [], 0];
        this.problem = messageOf(error);
      }
      if (Date.now() - this.#wantedAt < PROGRESS_IDLE_MS) await within(TICK_MS / 4, this.#count(), null);
      else this.#progress = null;
      this.emit('tick');
      await pause(TICK_MS, signal);
    }
    this.#admin?.close();
  }

  #note(tubes: TubeInfo[]): void {
    const now = Date.now();
    if (this.#readAt > 0 && now > this.#readAt) {
      const before = new Map(this.tubes.map(({ name, deletes }) => [name, deletes]));
      const rates = tubes
        .map(
          ({ name, deletes }) => [name, ((deletes - (before.get(name) ?? 0)) * 1000) / (now - this.#readAt)] as const,
        )
        .filter(([, rate]) => rate > 0);
      if (this.samples.push({ at: now / 1000, rates: Object.fromEntries(rates) }) > MAX_SAMPLES) this.samples.shift();
    }
    this.tubes = tubes;
    this.#readAt = now;
  }

  /** One count at a time. It fails only with the connection, which the next tick reports. */
  #count(): Promise<void> {
    if (!this.#admin) return Promise.resolve();
    const progress = (this.#progress ??= new GroupProgress(this.#admin));
    return (this.#counting ??= progress
      .update()
      .catch(() => undefined)
      .finally(() => (this.#counting = null)));
  }
}
