import type { StageContext } from '../../bus/stage.js';
import { backoffMs, pause } from '../../common/async.js';
import { Semaphore } from '../../common/semaphore.js';
import { Exhausted } from '../../proxy/network.js';

const MAX_EXHAUSTED_TRIES = 10;
const MIN_SOCKETS = 8;

/** Makes checks wait for their turn at a host, and for sockets, before their deadline starts. */
export class Turns {
  readonly #hosts = new Map<string, Semaphore>();
  readonly #mostSockets: number;

  constructor(
    private readonly perHost: number,
    private readonly sockets: Semaphore,
  ) {
    this.#mostSockets = sockets.limit;
  }

  async run<T>(address: string, sockets: number, context: StageContext, work: () => Promise<T>): Promise<T> {
    const host = this.#hosts.get(address) ?? new Semaphore(this.perHost);
    this.#hosts.set(address, host);
    // A gateway with thousands of ports must not fill the worker with jobs that can only wait.
    if (!host.tryTake()) await context.stepAside(host.take());
    try {
      for (let tries = 1; ; tries++) {
        if (!this.sockets.tryTake(sockets)) await this.sockets.take(sockets);
        try {
          const result = await work();
          this.sockets.limit = Math.min(this.#mostSockets, this.sockets.limit + 0.1);
          return result;
        } catch (error) {
          if (!(error instanceof Exhausted) || tries === MAX_EXHAUSTED_TRIES) throw error;
          this.sockets.limit = Math.max(MIN_SOCKETS, Math.min(this.sockets.limit, this.sockets.used * 0.75));
        } finally {
          this.sockets.give(sockets);
        }
        await pause(backoffMs(tries, 50, 5000), context.signal);
      }
    } finally {
      host.give();
      if (host.used === 0) this.#hosts.delete(address);
    }
  }
}
