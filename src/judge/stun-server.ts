import { isIP } from 'node:net';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import type { Network } from '../net/network.js';
import { isStunAnswered } from '../net/stun-request.js';
import type { JudgePool } from './judge-pool.js';
import { SharedControl } from './shared-control.js';

const WAIT_MS = 500;

/** The server that UDP and WebRTC are tested with: the one that is named, or else the one that our own judge announces. */
export class StunServer {
  readonly #control = new SharedControl();

  constructor(
    private readonly named: Endpoint | undefined,
    private readonly pool: JudgePool,
    private readonly network: Network,
  ) {}

  get endpoint(): Endpoint | undefined {
    if (this.named) return this.named;
    const judge = this.pool.judges.find(({ baseline, outage }) => !outage && baseline?.ours?.stunPort);
    return judge && { host: judge.target.address, port: judge.baseline?.ours?.stunPort ?? 0 };
  }

  get name(): string | undefined {
    const { endpoint } = this;
    return endpoint && formatEndpoint(endpoint);
  }

  /** Its address, if it has one that may be dialled. */
  async locate(): Promise<Endpoint | null> {
    const { endpoint, network } = this;
    if (!endpoint) return null;
    const found = isIP(endpoint.host) ? [endpoint.host] : await network.resolver.resolve(endpoint.host).catch(() => []);
    const allowed = network.guard(endpoint.host, found, true);
    return Array.isArray(allowed) ? { host: allowed[0] ?? '', port: endpoint.port } : null;
  }

  /** Why a direct request fails, or null if it does not. */
  control(): Promise<string | null> {
    return this.#control.run(async () => {
      const at = await this.locate();
      return at && (await isStunAnswered(at, WAIT_MS)) ? null : 'it does not answer us either';
    });
  }
}
