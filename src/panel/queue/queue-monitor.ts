import { EventEmitter } from 'node:events';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { pause, within } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { messageOf } from '../../common/errors.js';
import { stageOfTube } from '../../result/vantages.js';
import { GroupCounter } from '../../status/groups/counter.js';
import { pipelineState, type PipelineState } from '../../status/worker-states.js';
import type { Groups, Sample } from '../shapes.js';

const TICK_MS = 1000;
const MAX_SAMPLES = 900;
const MAX_GROUPS = 50;
const FRESH_WAIT_MS = 1500;
const NO_STATE: PipelineState = { tubes: [], namedWorkers: [], judges: [], waits: [] };

/**
 * Watches beanstalkd over one connection, however many pages are open. It keeps the groups counted all the time, since
 * counting a big queue afresh takes seconds.
 */
export class Monitor extends EventEmitter<{ tick: [] }> {
  state = NO_STATE;
  /** Why the server cannot be reached. */
  problem: string | null = null;
  readonly samples: Sample[] = [];
  readonly #closed = new AbortController();
  #admin: QueueAdmin | null = null;
  #counter: GroupCounter | null = null;
  #counting: Promise<void> | null = null;
  #readAt = 0;

  constructor(private readonly queue: Endpoint) {
    super();
    this.setMaxListeners(0);
    void this.#watch(this.#closed.signal);
  }

  /** As last counted, newest first. */
  groups(): Groups {
    const { groups = [], failures = {}, counting = this.problem === null } = this.#counter?.report() ?? {};
    // A group that still runs must not be pushed out by newer ones that are done.
    const shown = groups.toReversed().filter(({ waiting }, index) => waiting > 0 || index < MAX_GROUPS);
    return { groups: shown.slice(0, 2 * MAX_GROUPS), failures, counting };
  }

  /** Up to date, unless that takes long. */
  async freshGroups(): Promise<Groups> {
    const count = async () => {
      await (this.#counting ?? (this.#admin ? null : pause(TICK_MS / 4)));
      await this.#count();
    };
    const isFresh = await within(
      FRESH_WAIT_MS,
      count().then(() => true),
      false,
    );
    return { ...this.groups(), ...(!isFresh && { counting: true }) };
  }

  close(): void {
    this.#closed.abort();
    this.#admin?.close();
  }

  async #watch(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      try {
        this.#admin ??= await QueueAdmin.connect(this.queue);
        this.#note(await pipelineState(this.#admin));
        this.problem = null;
      } catch (error) {
        // The server may come back with other jobs under the same ids.
        this.#admin?.close();
        [this.#admin, this.#counter, this.state, this.#readAt] = [null, null, NO_STATE, 0];
        this.problem = messageOf(error);
      }
      await within(TICK_MS / 4, this.#count(), null);
      this.emit('tick');
      await pause(TICK_MS, signal);
    }
    this.#admin?.close();
  }

  #note(state: PipelineState): void {
    const now = Date.now();
    if (this.#readAt > 0 && now > this.#readAt) {
      const before = new Map(this.state.tubes.map(({ name, deletes }) => [name, deletes]));
      const rates = state.tubes
        .map(
          ({ name, deletes }) => [name, ((deletes - (before.get(name) ?? 0)) * 1000) / (now - this.#readAt)] as const,
        )
        .filter(([, rate]) => rate > 0);
      const byStage = new Map(rates);
      for (const [tube, rate] of rates) {
        const { stage, vantage } = stageOfTube(tube);
        if (vantage) byStage.set(stage, (byStage.get(stage) ?? 0) + rate);
      }
      if (this.samples.push({ at: now / 1000, rates: Object.fromEntries(byStage) }) > MAX_SAMPLES) this.samples.shift();
    }
    this.state = state;
    this.#readAt = now;
  }

  /** One count at a time. It fails only with the connection, which the next tick reports. */
  #count(): Promise<void> {
    if (!this.#admin) return Promise.resolve();
    const counter = (this.#counter ??= new GroupCounter(this.#admin));
    return (this.#counting ??= counter
      .update()
      .catch(() => undefined)
      .finally(() => (this.#counting = null)));
  }
}
