const GAP_MS = 2000;

/** A direct request that many checks want at about the same time. They share one, so its server gets few. */
export class SharedControl {
  #last: { startedAt: number; cause: Promise<string | null> } | undefined;

  /** Gives why the request fails, or null if it does not. */
  run(request: () => Promise<string | null>): Promise<string | null> {
    const now = performance.now();
    if (!this.#last || now - this.#last.startedAt > GAP_MS) this.#last = { startedAt: now, cause: request() };
    return this.#last.cause;
  }
}
