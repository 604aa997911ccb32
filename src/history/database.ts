import { chmodSync, closeSync, existsSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, SetupError } from '../common/errors.js';
import { currentSecret, SecretError } from '../common/secret.js';
import { HistoryDamaged } from './damage.js';
import { causeOf } from './failure.js';
import { MIGRATIONS } from './schema.js';
import { applySecret } from './sealing.js';
import { Database, sqliteCodeOf } from './sqlite.js';

/** "pxbs", which tells our files from other programs'. */
export const APPLICATION_ID = 0x70786273;
/** Well below the time after which beanstalkd takes back the jobs of a worker that has gone quiet. */
const LOCK_WAIT_MS = 10_000;
/** Another process may be migrating a large file. */
const MIGRATION_WAIT_MS = 600_000;
const MAKING_MS = 500;
const MAX_IDLE_WAL_BYTES = 64 * 1024 * 1024;

/** Opens the file, which only its owner may read, and brings it to the present schema. */
export function openDatabase(file: string, create: boolean, migrations = MIGRATIONS): Database {
  if (!create && !existsSync(file)) {
    throw new SetupError(
      `no history at ${file}: fill one with \`proxybus check --save LIST\`, \`proxybus up\`, ` +
        'or `proxybus worker history` beside the other workers; or pass --data',
    );
  }
  let db: Database | undefined;
  try {
    if (!existsSync(file)) {
      mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
      // SQLite gives its -wal and -shm files the mode of this one.
      closeSync(openSync(file, 'a', 0o600));
    }
    db = new Database(file, LOCK_WAIT_MS);
    const version = readVersion(db, migrations.length);
    keepPrivate(file);
    useWal(db);
    // A job is deleted after the commit, so the commit must be on the disk.
    db.pragma('synchronous = FULL');
    db.pragma(`journal_size_limit = ${MAX_IDLE_WAL_BYTES}`);
    db.pragma('secure_delete = ON');
    if (version < migrations.length) migrate(db, migrations);
    if (migrations === MIGRATIONS) applySecret(db, file);
    return db;
  } catch (error) {
    db?.close();
    if (error instanceof HistoryDamaged || error instanceof SecretError) throw error;
    throw new SetupError(`cannot open the history at ${file}: ${causeOf(error, file)}`, { cause: error });
  }
}

/** Whether the file has no bytes, and not just because another process is making it at this moment. */
export function isEmptied(file: string): boolean {
  const isEmpty = () => existsSync(file) && statSync(file).size === 0;
  if (!isEmpty()) return false;
  block(MAKING_MS);
  return isEmpty();
}

/** The present schema with no rows, in memory. */
export function emptyDatabase(): Database {
  const db = new Database(':memory:');
  migrate(db, MIGRATIONS);
  applySecret(db, ':memory:');
  return db;
}

/** Every change that a reader would see calls this in its transaction. The panel reloads when the revision moves. */
export function advanceRevision(db: Database): void {
  const { changes } = db
    .prepare('UPDATE clock SET revision = revision + 1 WHERE secret IS ?')
    .run(currentSecret()?.id ?? null);
  // Another process has sealed the file since we opened it.
  if (changes === 0) throw new SecretError('the history');
}

function readVersion(db: Database, newest: number): number {
  const { version, owner, tables } = db
    .prepare(
      `SELECT user_version AS version, application_id AS owner, (SELECT count(*) FROM sqlite_schema) AS tables
       FROM pragma_user_version, pragma_application_id`,
    )
    .get() as { version: number; owner: number; tables: number };
  if (tables > 0 && owner !== APPLICATION_ID) throw new Error("it is another program's database; pass another --data");
  if (version > newest) {
    throw new Error(`its format is version ${version}, and this proxybus reads up to ${newest}; upgrade proxybus`);
  }
  return version;
}

function keepPrivate(file: string): void {
  for (const path of [file, `${file}-wal`, `${file}-shm`]) {
    try {
      chmodSync(path, 0o600);
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EPERM') throw error;
    }
  }
}

/** SQLite does not wait for a lock here, and processes that start together all try to switch a new file. */
function useWal(db: Database): void {
  for (const giveUpAt = Date.now() + LOCK_WAIT_MS; ;) {
    try {
      db.pragma('journal_mode = WAL');
      return;
    } catch (error) {
      if (sqliteCodeOf(error) !== 'SQLITE_BUSY' || Date.now() > giveUpAt) throw error;
      block(20 * Math.random());
    }
  }
}

/** All steps or none. The version is read again under the lock, since another process may have been first. */
function migrate(db: Database, migrations: readonly string[]): void {
  db.pragma(`busy_timeout = ${MIGRATION_WAIT_MS}`);
  db.transaction(() => {
    for (const step of migrations.slice(readVersion(db, migrations.length))) db.exec(step);
    db.pragma(`application_id = ${APPLICATION_ID}`);
    db.pragma(`user_version = ${migrations.length}`);
  }).immediate();
  db.pragma(`busy_timeout = ${LOCK_WAIT_MS}`);
}

function block(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}
