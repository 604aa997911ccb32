/** Keeps a warning from being repeated: each key passes at most once in `gapMs`. */
export class Throttle<Key = void> {
  readonly #passedAt = new Map<Key, number>();

  constructor(private readonly gapMs: number) {}

  passes(key: Key): boolean {
    const now = performance.now();
    if (now - (this.#passedAt.get(key) ?? -Infinity) < this.gapMs) return false;
    this.#passedAt.set(key, now);
    return true;
  }
}
