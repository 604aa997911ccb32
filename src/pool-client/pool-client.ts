import { pause } from '../common/async.js';
import type { Filter } from '../result/filter.js';
import { Lease, type LeasedProxy } from './lease.js';
import { PanelApi, PoolError, type PoolProxy, type PoolClientOptions, type Rest } from './panel-api.js';

/** As the API's filters. `maxAge` is a duration such as `1h`. */
export type PoolFilter = Omit<Filter, 'maxAge' | 'status' | 'reason'> & {
  maxAge?: string;
  search?: string;
  scope?: string;
};

export interface LeaseOptions extends PoolFilter {
  /** How long the lease outlives a program that has stopped renewing it, such as `30s`. Default `5m`. */
  ttl?: string;
  key?: string;
  /** How long to keep asking while every match is taken. Default 0. */
  waitMs?: number;
  /** Stops that wait. */
  signal?: AbortSignal;
}

const USUAL_TTL = '5m';
/** A lease mostly ends long before its time, so `Retry-After` would be too long a wait. */
const ASK_AGAIN_MS = 500;

/** Takes proxies from a panel's pool. It throws a PoolError for whatever the panel refuses. */
export class PoolClient {
  readonly #api: PanelApi;

  constructor(options: PoolClientOptions = {}) {
    this.#api = new PanelApi(options);
  }

  /** Reserves nothing. */
  pick(filter: PoolFilter = {}): Promise<PoolProxy> {
    return this.#api.call('GET', 'pool/pick', filter);
  }

  async report({ id }: Pick<PoolProxy, 'id'>, rest?: Rest & { scope?: string }): Promise<void> {
    await this.#api.call('POST', `proxies/${id}/report`, rest);
  }

  /** The lease renews itself until it is released, as `await using` does. */
  async lease({ waitMs = 0, signal, ttl = USUAL_TTL, ...query }: LeaseOptions = {}): Promise<Lease> {
    for (const giveUpAt = performance.now() + waitMs; ;) {
      signal?.throwIfAborted();
      try {
        const proxy = await this.#api.call<LeasedProxy>('POST', 'pool/leases', { ...query, ttl });
        return new Lease(this.#api, proxy, { ttl, scope: query.scope });
      } catch (error) {
        const leftMs = giveUpAt - performance.now();
        if (!(error instanceof PoolError && error.status === 409 && leftMs > 0)) throw error;
        await pause(Math.min(leftMs, ASK_AGAIN_MS * (0.5 + Math.random())), signal);
      }
    }
  }

  /** Holds a lease for as long as `work` runs. */
  async withLease<T>(options: LeaseOptions, work: (lease: Lease) => T | Promise<T>): Promise<T> {
    const lease = await this.lease(options);
    try {
      return await work(lease);
    } finally {
      await lease.release();
    }
  }
}
