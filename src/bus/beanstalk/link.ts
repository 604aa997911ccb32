import { backoffMs, pause } from '../../common/async.js';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import type { Log } from '../../common/log.js';
import { Connection, QueueDown } from './queue-connection.js';

/** A connection that is reopened after it breaks, with backoff. */
export class Link {
  readonly #closed = new AbortController();
  #connection: Connection | null;
  #connecting: Promise<Connection> | null = null;
  #failures = 0;

  constructor(
    private readonly server: Endpoint,
    private readonly log: Log,
    connection: Connection | null = null,
  ) {
    this.#connection = connection;
  }

  get closed(): boolean {
    return this.#closed.signal.aborted;
  }

  /** Aborts when the link is closed. */
  get signal(): AbortSignal {
    return this.#closed.signal;
  }

  /** The live connection, or one attempt at a new one, which all callers share. */
  get(): Promise<Connection> {
    if (this.#connection?.alive) return Promise.resolve(this.#connection);
    return (this.#connecting ??= this.#connect().finally(() => (this.#connecting = null)));
  }

  close(): void {
    this.#closed.abort();
    this.#connection?.close();
  }

  async #connect(): Promise<Connection> {
    const queue = formatEndpoint(this.server);
    // The pause also covers a server that accepts connections and drops them.
    if (this.#connection || this.#failures > 0)
      await pause(backoffMs(this.#failures + 1, 50, 2000), this.#closed.signal);
    if (this.#closed.signal.aborted) throw new QueueDown(`the connection to beanstalkd at ${queue} is closed`);
    try {
      this.#connection = await Connection.open(this.server);
    } catch (error) {
      if (this.#failures++ === 0) this.log.warn({ queue }, `beanstalkd at ${queue} is away; trying until it is back`);
      throw error;
    }
    if (this.closed) this.#connection.close();
    else if (this.#failures > 0) this.log.info({ queue }, `beanstalkd at ${queue} is back`);
    this.#failures = 0;
    return this.#connection;
  }
}
