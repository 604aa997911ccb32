import { isIP } from 'node:net';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { messageOf } from '../common/errors.js';
import { Connection, type Target } from '../net/connection.js';
import { withDeadline } from '../net/deadline.js';
import { describeFailure } from '../net/describe-failure.js';
import { failureIn } from '../net/facts.js';
import { describeBarred, type Network } from '../net/network.js';
import { SharedControl } from './shared-control.js';

/** A host that the user names with `--reach`. It gets a TLS handshake, and never an HTTP request. */
export class ReachHost {
  readonly name: string;
  readonly #control = new SharedControl();

  constructor(
    private readonly endpoint: Endpoint,
    private readonly network: Network,
  ) {
    this.name = formatEndpoint(endpoint);
  }

  /** Where it is, or why it cannot be dialled. */
  async locate(): Promise<Target | { cause: string; isGuarded: boolean }> {
    const { host, port } = this.endpoint;
    try {
      const addresses = this.network.guard(host, isIP(host) ? [host] : await this.network.resolver.resolve(host));
      if (!Array.isArray(addresses)) return { cause: describeBarred(addresses), isGuarded: addresses.address !== null };
      return { host, port, tls: true, authority: this.name, address: addresses[0] ?? host };
    } catch (error) {
      return { cause: messageOf(error), isGuarded: false };
    }
  }

  /** Why a direct handshake fails, or null if it does not. */
  control(timeoutMs: number, signal: AbortSignal): Promise<string | null> {
    return this.#control.run(async () => {
      const target = await this.locate();
      if ('cause' in target) return target.cause;
      const connection = new Connection(this.network);
      try {
        await withDeadline(connection, timeoutMs, signal, async () => {
          await connection.connect([target.address], target.port);
          await connection.secure(target);
        });
        return null;
      } catch (error) {
        const failure = failureIn(error);
        return failure.kind === 'connect-refused' ? failure.kind : describeFailure(failure);
      } finally {
        connection.abort();
      }
    });
  }
}
