import type { Socket } from 'node:net';
import type { Target } from '../../net/connection.js';
import { failureIn, type HttpResponse, type Phase } from '../../net/facts.js';
import { ProxyLogin } from '../../net/login.js';
import type { Network } from '../../net/network.js';
import { ProxyConnection } from '../../net/proxy-connection.js';
import type { Ending, Visit } from '../driver.js';
import { MAX_BODY_BYTES } from '../page/response.js';
import { unlessAborted } from '../waiting.js';

const HANG_UP_MS = 250;
const HANDSHAKE_MS = 8000;
const USER_AGENT = 'Mozilla/5.0 (compatible; proxybus)';

/** Our own connections to a visit's proxy. Only one is open at a time: a new one closes the one before. */
export class Upstream {
  readonly #connections: ProxyConnection[] = [];
  readonly #login: ProxyLogin;
  /** The judge to which the open connection has been sending plain requests. */
  #plainTarget: Target | null = null;

  constructor(
    private readonly visit: Visit,
    private readonly network: Pick<Network, 'dial' | 'tls'>,
    private readonly signal: AbortSignal,
  ) {
    this.#login = new ProxyLogin(visit.proxy);
  }

  get bytes(): number {
    return this.#connections.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Fetches a plain URL, on the open connection if it can. */
  async get(target: Target, path: string, headers: Record<string, string>): Promise<Ending> {
    const isSocks = this.visit.proxy.scheme.startsWith('socks');
    const request = { target, path, headers, maxBytes: MAX_BODY_BYTES };
    const send = async (connection: ProxyConnection) => {
      const end: HttpResponse = await (isSocks ? connection.get(request) : connection.forward(request));
      return { reached: connection.reached, end };
    };

    const open = this.#connections.at(-1);
    if (open?.isReusable && this.#plainTarget === target) {
      open.reuse();
      const ending = await endingOf(open, send);
      // A proxy may close an idle connection just as we use it.
      if (ending.end.kind !== 'closed' || ending.end.bytes > 0) return ending;
    }
    return this.#onNewConnection(async (connection) => {
      if (isSocks) await connection.tunnel(target, this.visit.socksTarget, USER_AGENT);
      this.#plainTarget = target;
      return send(connection);
    });
  }

  /** A socket that leads to the judge, or why there is none. */
  tunnel(target: Target, userAgent = USER_AGENT): Promise<{ socket: Socket } | Ending> {
    return this.#onNewConnection(async (connection) => {
      await connection.tunnel(target, this.visit.socksTarget, userAgent);
      return { socket: connection.wire.release() };
    });
  }

  /** Goes as far as Chrome does before it sends a request. Null if all of that works. */
  async tryHandshake(target: Target): Promise<Ending | null> {
    const timer = setTimeout(() => this.hangUp(), Math.min(HANDSHAKE_MS, this.visit.timeoutMs));
    const trying = this.#onNewConnection(async (connection) => {
      if (target.tls || this.visit.proxy.scheme.startsWith('socks')) {
        await connection.tunnel(target, this.visit.socksTarget, USER_AGENT);
      }
      if (target.tls) await connection.secure(target);
      return null;
    });
    try {
      return await unlessAborted(trying, this.signal);
    } finally {
      clearTimeout(timer);
      this.hangUp();
    }
  }

  /** Closes the open connection, and says how far it had got. */
  hangUp(): Phase {
    const connection = this.#connections.at(-1);
    connection?.abort();
    return connection?.reached ?? 'nothing';
  }

  async #onNewConnection<T>(use: (connection: ProxyConnection) => Promise<T>): Promise<T | Ending> {
    const { proxy, address } = this.visit;
    const previous = this.#connections.at(-1);
    const connection = new ProxyConnection(this.network, proxy, [address], this.#login);
    this.#connections.push(connection);
    this.#plainTarget = null;
    await previous?.close(HANG_UP_MS);
    return endingOf(connection, () => connection.open().then(() => use(connection)));
  }
}

/** What `use` gives, or how the connection failed. */
async function endingOf<T>(
  connection: ProxyConnection,
  use: (connection: ProxyConnection) => Promise<T>,
): Promise<T | Ending> {
  try {
    return await use(connection);
  } catch (error) {
    connection.abort();
    return { reached: connection.reached, end: failureIn(error) };
  }
}
