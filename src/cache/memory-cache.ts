import type { Cache } from './cache.js';

/** When it is full, the entry that was set longest ago goes. */
export class MemoryCache implements Cache {
  readonly #entries = new Map<string, { value: string; expiresAt: number }>();

  constructor(private readonly capacity = 50_000) {}

  get(key: string): Promise<string | null> {
    const entry = this.#entries.get(key);
    return Promise.resolve(entry && entry.expiresAt > Date.now() ? entry.value : null);
  }

  set(key: string, value: string, ttlMs: number): Promise<void> {
    this.#entries.delete(key);
    this.#entries.set(key, { value, expiresAt: Date.now() + ttlMs });
    const [oldest] = this.#entries.size > this.capacity ? this.#entries.keys() : [];
    if (oldest !== undefined) this.#entries.delete(oldest);
    return Promise.resolve();
  }

  flush(): Promise<void> {
    this.#entries.clear();
    return Promise.resolve();
  }

  close(): void {
    this.#entries.clear();
  }
}
