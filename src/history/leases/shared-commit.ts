import { nextTurn } from '../../common/async.js';
import type { Database } from '../sqlite.js';

/** Writes that arrive in one turn of the event loop share a transaction, since each commit waits for the disk. */
export class SharedCommit {
  #next: { works: (() => unknown)[]; outcomes: Promise<unknown[]> } | undefined;

  constructor(private readonly db: Database) {}

  /** Resolves once the write is on the disk. If one of them throws, none is stored. */
  async run<T>(work: () => T): Promise<T> {
    const batch = (this.#next ??= this.#begin());
    const index = batch.works.push(work) - 1;
    return (await batch.outcomes)[index] as T;
  }

  #begin() {
    const works: (() => unknown)[] = [];
    const outcomes = nextTurn().then(() => {
      this.#next = undefined;
      return this.db.transaction(() => works.map((work) => work())).immediate();
    });
    return { works, outcomes };
  }
}
