import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { emptyDatabase } from '../database.js';
import { History, HISTORY_FILE, openHistory } from '../history.js';

/** The history as the panel sees it: empty until someone else creates the file. */
export class LazyHistory {
  readonly #empty = new History(':memory:', emptyDatabase());
  #opened: History | null = null;

  constructor(private readonly dataDir: string) {}

  /** Throws a SetupError for a file that cannot be read. */
  get history(): History {
    if (!this.#opened && this.#empty.db.isOpen && existsSync(join(this.dataDir, HISTORY_FILE))) {
      this.#opened = openHistory(this.dataDir);
    }
    return this.#opened ?? this.#empty;
  }

  /** Null for a file that cannot be read. For callers that go on without it. */
  tryHistory(): History | null {
    try {
      return this.history;
    } catch {
      return null;
    }
  }

  /** Changes whenever the history does. A file that cannot be read is reported by whatever asks for its content. */
  get revision(): string {
    try {
      return String(this.history.revision);
    } catch {
      return 'unreadable';
    }
  }

  close(): void {
    this.#empty.close();
    this.#opened?.close();
  }
}
