// A tunnel and a verified TLS handshake with a host that the user names. No HTTP request is ever sent to it.
import { isIP } from 'node:net';
import { pause } from '../common/async.js';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { messageOf } from '../common/errors.js';
import { USER_AGENT } from '../judge/request.js';
import { Connection, type Target } from '../net/connection.js';
import { withDeadline } from '../net/deadline.js';
import { describeFailure } from '../net/describe.js';
import { failureIn } from '../net/facts.js';
import { describeBarred, type Network } from '../net/network.js';
import { timesOf } from '../probe/client.js';
import { failureEnd } from '../probe/observe.js';
import { outcomeOf, type Outcome } from '../probe/outcome.js';
import type { Observation } from '../probe/record.js';
import { describe } from '../verdict/describe.js';
import type { Subject } from './subject.js';

/** How many failures of one kind prove that the host is not reached. Other kinds prove nothing. */
const PROOF: Partial<Record<Outcome, number>> = {
  dropped: 6,
  cut: 3,
  denied: 2,
  unsupported: 1,
  login: 1,
  unreachable: 2,
  silent: 2,
  'forged-handshake': 2,
  'forged-certificate': 1,
};
const MOST_TRIES = 8;
const RETRY_PAUSE_MS = 150;
const CONTROL_GAP_MS = 2000;

export class ReachHost {
  readonly name: string;
  #control: { startedAt: number; cause: Promise<string | null> } | undefined;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly network: Network,
  ) {
    this.name = formatEndpoint(endpoint);
  }

  /** Where it is, or why it may not be dialled. Rejects if our resolver fails. */
  async locate(): Promise<Target | { barred: string; isGuarded: boolean }> {
    const { host, port } = this.endpoint;
    const addresses = this.network.guard(host, isIP(host) ? [host] : await this.network.resolver.resolve(host));
    if (!Array.isArray(addresses)) return { barred: describeBarred(addresses), isGuarded: addresses.address !== null };
    return { host, port, tls: true, authority: this.name, address: addresses[0] ?? host };
  }

  async test(subject: Subject): Promise<boolean | null> {
    const { recorder, measured, signal } = subject;
    const unknown = (cause: string) => (measured.notes.push(`${this.name} could not be tested: ${cause}`), null);
    const target = await this.locate().catch((error: unknown) => ({ barred: messageOf(error) }));
    if ('barred' in target) return unknown(target.barred);

    const failures: Observation[] = [];
    while (failures.length < MOST_TRIES) {
      const failure = await handshakeThrough(subject, target, this.name, failures.length > 0);
      if (!failure) return true;
      const outcome = outcomeOf(failure);
      failures.push(failure);
      if (failures.filter((other) => outcomeOf(other) === outcome).length < (PROOF[outcome] ?? Infinity)) {
        await pause(RETRY_PAUSE_MS, signal);
        continue;
      }

      const isRefusal = ['denied', 'unsupported', 'login'].includes(outcome);
      const cause = isRefusal ? null : await this.#directFailure(target, subject);
      if (cause) return unknown(`it fails without the proxy too (${cause})`);
      if (outcome === 'forged-certificate') {
        recorder.record.observations.push(failure);
        recorder.record.controls.push({
          of: 'judge',
          judge: this.name,
          asked: failure.asked,
          startMs: failure.endMs,
          endMs: recorder.ms(),
          cause,
        });
      }
      measured.notes.push(
        `it does not reach ${this.name}: ${describe(failure, recorder.record).replace('the judge', 'the host')}`,
      );
      return false;
    }
    return unknown('the proxy kept failing in other ways');
  }

  /** The control: why a direct handshake fails, or null if it does not. Checks share it. */
  #directFailure(target: Target, { recorder, signal }: Subject): Promise<string | null> {
    if (this.#control && performance.now() - this.#control.startedAt < CONTROL_GAP_MS) return this.#control.cause;
    const connection = new Connection(this.network);
    const cause = withDeadline(connection, recorder.record.timeoutMs, signal, async () => {
      await connection.connect([target.address], target.port);
      await connection.secure(target);
      return null;
    })
      .catch((error: unknown) => {
        const failure = failureIn(error);
        return failure.kind === 'connect-refused' ? failure.kind : describeFailure(failure);
      })
      .finally(() => connection.abort());
    this.#control = { startedAt: performance.now(), cause };
    return cause;
  }
}

/** Null if the handshake got through and the certificate verifies. */
async function handshakeThrough(
  { client, recorder, network, replies, signal }: Subject,
  target: Target,
  name: string,
  isRetry: boolean,
): Promise<Observation | null> {
  const { record, scrub } = recorder;
  const [{ scheme, socksTarget = scheme === 'socks5' && !isRetry ? 'name' : 'address' }] = replies;
  await client.hangUp();
  const connection = client.connection(scheme);
  const startedAt = performance.now();
  try {
    return await withDeadline(connection, record.timeoutMs, signal, async () => {
      await connection.open();
      await connection.tunnel(target, socksTarget, USER_AGENT);
      await connection.secure(target, isRetry ? network.anyTls : network.tls);
      return null;
    });
  } catch (error) {
    const end = failureEnd(failureIn(error), { scrub, hasLogin: record.hasLogin });
    return {
      client: 'socket',
      scheme,
      route: 'tls',
      judge: name,
      asked: 'handshake',
      ...timesOf(connection, startedAt, performance.now(), recorder),
      end,
    };
  } finally {
    await client.close(connection);
  }
}
