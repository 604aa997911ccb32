/*
 * Any mix of filters, search and sort would need dozens of SQL indexes, which would slow every write, and would still
 * leave searches and counts to scan the table. So a reader mirrors the narrow table in memory, follows its changes by
 * revision, and scans that instead.
 */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { HISTORY_FILE, openHistory, type History } from '../history.js';
import { Columns, COLUMNS_SQL, type Row } from './columns.js';

interface Clock {
  revision: number;
  removals: number;
}

interface Mirror extends Clock {
  columns: Columns;
}

/** Rows between turns of the event loop. */
const CHUNK = 5000;

/** A history for reading at any size. It is empty until the file exists. */
export class Pool {
  #history: History | null = null;
  #mirror: Mirror | null = null;
  #turn: Promise<unknown> = Promise.resolve();
  #rebuilding = false;
  #closed = false;

  constructor(private readonly dataDir: string) {}

  /** Null while there is no file. Throws a SetupError for one that cannot be read. */
  get history(): History | null {
    if (!this.#history && !this.#closed && existsSync(join(this.dataDir, HISTORY_FILE))) {
      this.#history = openHistory(this.dataDir);
    }
    return this.#history;
  }

  /** Changes whenever the columns do. */
  get revision(): string {
    return `${this.#mirror?.revision ?? 0}.${this.#mirror?.removals ?? 0}`;
  }

  /** The columns, with all that was recorded before this call. Proxies that were forgotten leave a moment later. */
  read(): Promise<Columns> {
    const reading = this.#turn.then(() => this.#refresh());
    this.#turn = reading.catch(() => undefined);
    return reading;
  }

  close(): void {
    this.#closed = true;
    this.#history?.close();
  }

  async #refresh(): Promise<Columns> {
    const { history } = this;
    if (!history) return new Columns();
    const mirror = (this.#mirror ??= await load(history));
    const clock = readClock(history);
    if (clock.revision !== mirror.revision) {
      await applyChanges(history, mirror, clock.revision);
      await addNewRows(history, mirror.columns);
      mirror.revision = clock.revision;
    }
    if (clock.removals !== mirror.removals && !this.#rebuilding) void this.#rebuild(history);
    return mirror.columns;
  }

  /** The old mirror answers meanwhile. After a failure, the next read tries again. */
  async #rebuild(history: History): Promise<void> {
    this.#rebuilding = true;
    this.#mirror = await load(history).catch(() => this.#mirror);
    this.#rebuilding = false;
  }
}

async function load(history: History): Promise<Mirror> {
  // The clock is read first, so that whatever changes during the load is read again later.
  const mirror = { ...readClock(history), columns: new Columns() };
  await addNewRows(history, mirror.columns);
  return mirror;
}

function readClock({ db }: History): Clock {
  return db.prepare('SELECT revision, removals FROM clock').get() as Clock;
}

async function addNewRows({ db }: History, columns: Columns): Promise<void> {
  const next = db.prepare<[number], Row>(`${COLUMNS_SQL} WHERE id > ? ORDER BY id LIMIT ${CHUNK}`).raw();
  for (;;) {
    const rows = next.all(columns.lastId);
    for (const row of rows) columns.add(row);
    if (rows.length < CHUNK) return;
    await setImmediate();
  }
}

async function applyChanges({ db }: History, { columns, revision }: Mirror, upTo: number): Promise<void> {
  const next = db
    .prepare<number[], Row>(
      `${COLUMNS_SQL} WHERE (revision, id) > (?, ?) AND revision <= ? AND +id <= ? ORDER BY revision, id LIMIT ${CHUNK}`,
    )
    .raw();
  for (let after = [revision + 1, 0]; ;) {
    const rows = next.all(...after, upTo, columns.lastId);
    for (const row of rows) columns.update(row);
    const last = rows[CHUNK - 1];
    if (!last) return;
    after = [last[1], last[0]];
    await setImmediate();
  }
}
