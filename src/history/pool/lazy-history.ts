import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Log } from '../../common/log.js';
import { emptyDatabase } from '../database.js';
import { History, HISTORY_FILE, openHistory } from '../history.js';

/** The history as the panel sees it: empty until someone else creates the file. */
export class LazyHistory {
  readonly #empty = new History(':memory:', emptyDatabase());
  #opened: History | null = null;

  readonly file: string;

  constructor(
    private readonly dataDir: string,
    private readonly log?: Log,
  ) {
    this.file = join(dataDir, HISTORY_FILE);
  }

  /** Throws a SetupError for a file that cannot be read. */
  get history(): History {
    if (!this.#opened && this.#empty.db.isOpen && existsSync(this.file)) {
      this.#opened = openHistory(this.dataDir, { log: this.log });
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
