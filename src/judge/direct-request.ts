import { Connection, type HttpRequest } from '../net/connection.js';
import { withDeadline } from '../net/deadline.js';
import { describeFailure } from '../net/describe-failure.js';
import { failureIn, type Failure, type HttpResponse } from '../net/facts.js';
import { OUT_OF_SOCKETS, type Network } from '../net/network.js';

export interface DirectResponse extends HttpResponse {
  /** The address that answered, and our end of the connection. */
  address: string;
  localAddress: string | undefined;
  /** How long the judge took to answer, less the time on the way. */
  delayMs: number;
}

/** A direct request failed. The message is the cause, in words. */
export class JudgeFailure extends Error {
  override name = 'JudgeFailure';

  constructor(
    message: string,
    readonly facts: {
      /** How long the judge asked to be left alone. */
      restMs?: number;
      /** Nothing came back, which may be our own network's doing. A VPN client opens a connection even then. */
      unreachable?: boolean;
      /** We had no socket to ask with. */
      outOfSockets?: boolean;
    } = {},
  ) {
    super(message);
  }
}

export interface DirectOptions {
  network: Pick<Network, 'dial' | 'tls'>;
  addresses: readonly string[];
  timeoutMs: number;
  signal: AbortSignal;
}

/** One request with no proxy, on a connection of its own. Rejects with a JudgeFailure unless a response comes. */
export async function fetchDirectly(
  request: HttpRequest,
  { network, addresses, timeoutMs, signal }: DirectOptions,
): Promise<DirectResponse> {
  const { target } = request;
  const connection = new Connection(network);
  try {
    return await withDeadline(connection, timeoutMs, signal, async () => {
      const startedAt = performance.now();
      await connection.connect(addresses, target.port);
      const roundTripMs = performance.now() - startedAt;
      if (target.tls) await connection.secure(target);
      const askedAt = performance.now();
      const response = await connection.get(request);
      const { address = '', localAddress } = connection;
      return { ...response, address, localAddress, delayMs: Math.max(0, performance.now() - askedAt - roundTripMs) };
    });
  } catch (error) {
    throw judgeFailure(failureIn(error), connection.reached === 'nothing');
  } finally {
    connection.abort();
  }
}

function judgeFailure(failure: Failure, neverOpened: boolean): JudgeFailure {
  const cause = failure.kind === 'connect-refused' ? failure.kind : describeFailure(failure);
  if (failure.kind === 'bad-certificate') return new JudgeFailure(`${cause}; if you trust it, pass --ca`);
  if (failure.kind === 'errno') return new JudgeFailure(cause, { outOfSockets: OUT_OF_SOCKETS.includes(failure.code) });
  if (neverOpened) return new JudgeFailure('the port does not answer', { unreachable: true });
  return new JudgeFailure(cause, { unreachable: 'bytes' in failure && failure.bytes === 0 });
}
