import type { Asker } from '../../judge/protocol.js';

const KEPT_MS = 60_000;
const MOST_NAMES = 100_000;
const MOST_ASKERS = 8;

/** Who has looked each name up in the last minute. Nothing lists the names, so only a caller who has one can learn of it. */
export class Askers {
  /** The oldest first. */
  readonly #names = new Map<string, { askers: Asker[]; until: number }>();

  note(name: string, asker: Asker): void {
    this.#forgetOld();
    const entry = this.#names.get(name) ?? { askers: [], until: performance.now() + KEPT_MS };
    this.#names.set(name, entry);
    const isKnown = entry.askers.some(({ ip, subnet }) => ip === asker.ip && subnet === asker.subnet);
    if (!isKnown && entry.askers.length < MOST_ASKERS) entry.askers.push(asker);
  }

  of(name: string): Asker[] {
    this.#forgetOld();
    return this.#names.get(name)?.askers ?? [];
  }

  #forgetOld(): void {
    for (const [name, { until }] of this.#names) {
      if (until > performance.now() && this.#names.size < MOST_NAMES) return;
      this.#names.delete(name);
    }
  }
}
