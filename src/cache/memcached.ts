import memjs from 'memjs';
import { within } from '../common/async.js';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Cache } from './cache.js';
import { keysOn } from './list-keys.js';

const DEADLINE_MS = 1000;
const RETRY_AFTER_MS = 2000;
/** Memcached reads anything longer as a Unix time. */
const MAX_TTL_SECONDS = 30 * 86_400;
/** Part of every key. A flush sets it to the time, which puts the old keys out of reach even if some are not deleted. */
const GENERATION_KEY = 'proxybus:generation';
const GENERATION_FRESH_MS = 1000;
const DELETED_AT_ONCE = 500;
const FAILED = Symbol('failed');

/** Memcached, shared between workers. While it is down, work goes on without it, after one warning. */
export class MemcachedCache implements Cache {
  /** The ISO time of the last flush that this process made. */
  flushedAt: string | null = null;
  #client: memjs.Client | null = null;
  #retryAt = 0;
  #down = false;
  #generation: { value: Promise<string>; readAt: number } | null = null;

  constructor(
    private readonly server: Endpoint,
    private readonly log: Log,
  ) {}

  async get(key: string): Promise<string | null> {
    return this.#read(await this.#fullKey(key));
  }

  async set(key: string, value: string, ttlMs: number): Promise<void> {
    const fullKey = await this.#fullKey(key);
    const expires = Math.min(MAX_TTL_SECONDS, Math.max(1, Math.ceil(ttlMs / 1000)));
    await this.#call((client) => client.set(fullKey, value, { expires }));
  }

  async flush(): Promise<void> {
    const now = new Date().toISOString();
    const isUp = await this.#call((client) => client.set(GENERATION_KEY, now, { expires: 0 }));
    this.#generation = null;
    if (!isUp) return;
    this.flushedAt = now;
    const keys = await keysOn(this.server, 'proxybus:');
    const old = keys.filter((key) => key !== GENERATION_KEY && !key.startsWith(`proxybus:${now}:`));
    for (let from = 0; from < old.length; from += DELETED_AT_ONCE) {
      const batch = old.slice(from, from + DELETED_AT_ONCE);
      await this.#call((client) => Promise.all(batch.map((key) => client.delete(key))));
    }
  }

  /** The server's figures, or null if it is down. */
  stats(): Promise<Record<string, string> | null> {
    return this.#call(
      (client) =>
        new Promise<Record<string, string> | null>((resolve, reject) =>
          client.stats((error, _server, stats) => (error ? reject(error) : resolve(stats))),
        ),
    );
  }

  close(): void {
    this.#client?.close();
    this.#client = null;
    this.#retryAt = Infinity;
  }

  async #read(key: string): Promise<string | null> {
    return (await this.#call((client) => client.get(key)))?.value?.toString() ?? null;
  }

  async #fullKey(key: string): Promise<string> {
    if (!this.#generation || Date.now() - this.#generation.readAt > GENERATION_FRESH_MS) {
      this.#generation = { value: this.#read(GENERATION_KEY).then((value) => value ?? '0'), readAt: Date.now() };
    }
    return `proxybus:${await this.#generation.value}:${key}`;
  }

  async #call<T>(command: (client: memjs.Client) => Promise<T>): Promise<T | null> {
    if (Date.now() < this.#retryAt) return null;
    const client = (this.#client ??= connect(this.server));
    const answer = await within(DEADLINE_MS, command(client), FAILED).catch((): typeof FAILED => FAILED);
    if (answer !== FAILED) {
      this.#down = false;
      return answer;
    }
    if (client !== this.#client) return null;

    // memjs keeps half a reply across connections, so a client that has failed is never used again.
    this.close();
    this.#retryAt = Date.now() + RETRY_AFTER_MS;
    const cache = formatEndpoint(this.server);
    if (!this.#down) this.log.warn({ cache }, `no Memcached at ${cache}; going on without the cache`);
    this.#down = true;
    return null;
  }
}

function connect({ host, port }: Endpoint): memjs.Client {
  // Built from parts, because `Client.create` cannot read an IPv6 address. Its types lack this constructor.
  const Server = memjs.Server as unknown as new (...args: unknown[]) => memjs.Server;
  const server = new Server(host, port, undefined, undefined, { timeout: DEADLINE_MS / 1000 });
  return new memjs.Client([server], { retries: 1, logger: { log: () => undefined } });
}
