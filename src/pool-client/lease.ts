import { parseDuration } from '../common/duration.js';
import { PoolError, type PanelApi, type PoolProxy, type Rest } from './panel-api.js';

export type LeasedProxy = PoolProxy & { lease: string; expiresAt: string; exitChanged: boolean };

/** Several renewals fit into one lease, so one may fail and the next still comes in time. */
const RENEWALS_PER_TTL = 4;
const LONGEST_PAUSE_MS = 60_000;

/** A proxy that this program has to itself. Renewing it keeps no process alive. */
export class Lease implements AsyncDisposable {
  readonly #lost = new AbortController();
  readonly #ttlMs: number;
  readonly #pauseMs: number;
  /** By our own clock, which may differ from the panel's. */
  #endsAt: number;
  #timer: NodeJS.Timeout | undefined;
  #released: Promise<void> | undefined;

  constructor(
    private readonly api: PanelApi,
    /** As of the last renewal. */
    public result: LeasedProxy,
    private readonly terms: { ttl: string; scope: string | undefined },
  ) {
    this.#ttlMs = parseDuration(terms.ttl) ?? 0;
    this.#pauseMs = Math.min(LONGEST_PAUSE_MS, this.#ttlMs / RENEWALS_PER_TTL);
    this.#endsAt = performance.now() + this.#ttlMs;
    this.#renewLater();
  }

  /** The proxy's URL, with its password. */
  get url(): string {
    return this.result.proxy;
  }

  /** Aborts with a PoolError if the lease is lost: its proxy has failed, or it could not be renewed in time. */
  get signal(): AbortSignal {
    return this.#lost.signal;
  }

  /** Says that the proxy failed, and ends the lease. A rest holds in the lease's scope. */
  async report(rest?: Rest): Promise<void> {
    const query = rest && { ...rest, scope: this.terms.scope };
    await this.api.call('POST', `proxies/${this.result.id}/report`, query).finally(() => this.release());
  }

  /** Never rejects: a lease that the panel cannot be told of ends with its time. */
  release(): Promise<void> {
    clearTimeout(this.#timer);
    const ignore = () => undefined;
    return (this.#released ??= this.api.call('DELETE', `pool/leases/${this.result.lease}`).then(ignore, ignore));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  #renewLater(): void {
    if (!this.#released) this.#timer = setTimeout(() => void this.#renew(), this.#pauseMs).unref();
  }

  async #renew(): Promise<void> {
    const askedAt = performance.now();
    const deadlineMs = Math.max(this.#pauseMs, this.#endsAt - askedAt);
    try {
      this.result = await this.api.call('POST', `pool/leases/${this.result.lease}/renew`, {}, deadlineMs);
      this.#endsAt = askedAt + this.#ttlMs;
    } catch (error) {
      const isGone = error instanceof PoolError && error.status === 410;
      if (isGone || performance.now() + this.#pauseMs >= this.#endsAt) {
        if (!this.#released) this.#lost.abort(error);
        return;
      }
    }
    this.#renewLater();
  }
}
