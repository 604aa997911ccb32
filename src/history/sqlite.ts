// The one file that knows which SQLite module is used. That one comes prebuilt through npm, for every version of Node.
import { createRequire } from 'node:module';
import type * as SqliteModule from '@photostructure/sqlite';
import { codeOf, messageOf, SetupError } from '../common/errors.js';
import { noteDamage } from './damage.js';

const REINSTALL_SQLITE = 'install proxybus again on this machine, or run npm rebuild @photostructure/sqlite';

const ALL_PAGES = 2 ** 31 - 1;

/** Work that is done whole or not at all. `immediate` takes the write lock at once. */
export type Transaction<Args extends unknown[], T> = ((...args: Args) => T) & { immediate(...args: Args): T };

export class Database {
  readonly #db: SqliteModule.DatabaseSyncInstance;

  constructor(
    private readonly file: string,
    lockWaitMs = 0,
  ) {
    const { DatabaseSync } = loadModule();
    this.#db = new DatabaseSync(file, { timeout: lockWaitMs });
    this.exec('PRAGMA cache_size = -16000');
  }

  get isOpen(): boolean {
    return this.#db.isOpen;
  }

  exec(sql: string): void {
    onFile(this.file, () => this.#db.exec(sql));
  }

  /** Named values go into one object, which comes before the others. */
  prepare<Values extends unknown[] = unknown[], Row = unknown>(sql: string): Statement<Values, Row> {
    return new Statement(
      onFile(this.file, () => this.#db.prepare(sql)),
      this.file,
    );
  }

  /** Adds a function of one argument to this connection's SQL. */
  define(name: string, work: (value: unknown) => unknown): void {
    this.#db.function(name, { deterministic: true }, work);
  }

  /** Writes all of this database over the one in `file`, in one transaction that its other users then see. */
  async copyOver(file: string): Promise<void> {
    await loadModule().backup(this.#db, file, { rate: ALL_PAGES });
  }

  /** Gives the first value of its answer. */
  pragma(text: string): unknown {
    return this.prepare(`PRAGMA ${text}`).pluck().get();
  }

  /** Inside another transaction, the work is simply a part of that one. */
  transaction<Args extends unknown[], T>(work: (...args: Args) => T): Transaction<Args, T> {
    const run = (begin: string, args: Args) => {
      if (this.#db.isTransaction) return work(...args);
      this.exec(begin);
      try {
        const result = work(...args);
        this.exec('COMMIT');
        return result;
      } finally {
        this.#rollBack();
      }
    };
    const immediate = (...args: Args) => run('BEGIN IMMEDIATE', args);
    return Object.assign((...args: Args) => run('BEGIN', args), { immediate });
  }

  close(): void {
    if (!this.isOpen) return;
    try {
      // The module closes only once its statements are collected. Until then a copy of the file would lack the log's pages.
      this.exec('PRAGMA busy_timeout = 0; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // The disk is full, or the file is broken. The log stays, and the next process reads it.
    }
    this.#db.close();
  }

  /** After some errors, such as a full disk, SQLite has done that itself. */
  #rollBack(): void {
    if (this.#db.isTransaction) this.exec('ROLLBACK');
  }
}

export class Statement<Values extends unknown[], Row> {
  #shape = (row: unknown) => row as Row;

  constructor(
    private readonly statement: SqliteModule.StatementSyncInstance,
    private readonly file: string,
  ) {}

  /** From now on a row is an array. */
  raw(): this {
    this.statement.setReturnArrays(true);
    return this;
  }

  /** From now on a row is its first value. */
  pluck(): this {
    this.#shape = (row) => (row as Row[])[0] as Row;
    return this.raw();
  }

  run(...values: Values): { changes: number; lastInsertRowid: number | bigint } {
    return onFile(this.file, () => this.statement.run(...values.map(withoutNul)));
  }

  get(...values: Values): Row | undefined {
    const row = onFile<unknown>(this.file, () => this.statement.get(...values.map(withoutNul)));
    return row === undefined ? undefined : this.#shape(row);
  }

  all(...values: Values): Row[] {
    return onFile<unknown[]>(this.file, () => this.statement.all(...values.map(withoutNul))).map(this.#shape);
  }
}

/** Such as `SQLITE_BUSY`. Undefined for an error that is not SQLite's. */
export function sqliteCodeOf(error: unknown): string | undefined {
  if (codeOf(error) !== 'ERR_SQLITE_ERROR') return undefined;
  return (error as { sqliteCodeName?: string }).sqliteCodeName ?? 'SQLITE_ERROR';
}

function onFile<T>(file: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw sqliteCodeOf(error)?.startsWith('SQLITE_CORRUPT') ? noteDamage(file, error) : error;
  }
}

/** The module cuts a text at its first NUL, so two names could become one. */
function withoutNul(value: unknown): unknown {
  return typeof value === 'string' && value.includes('\0') ? value.replaceAll('\0', '␀') : value;
}

/** Through `require`, since its ES module cannot find its binary under a path with a space. */
function loadModule(): typeof SqliteModule {
  try {
    return createRequire(import.meta.url)('@photostructure/sqlite') as typeof SqliteModule;
  } catch (error) {
    const [cause] = messageOf(error).split('\n');
    throw new SetupError(`SQLite's native module does not load (${cause ?? ''}): ${REINSTALL_SQLITE}`);
  }
}
