/** A store that may forget. It never rejects: a cache that is down just has nothing. Keys hold no password. */
export interface Cache {
  get(key: string): Promise<string | null>;
  set(key: string, value: string, ttlMs: number): Promise<void>;
  /** Forgets all of our keys, and no one else's. */
  flush(): Promise<void>;
  close(): void;
}
