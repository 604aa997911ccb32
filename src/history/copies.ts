// Backing the history up and restoring it, while other processes go on using it.
import { existsSync } from 'node:fs';
import { copyFile, chmod, mkdir, open, realpath, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { draftBeside, writeFailure } from '../common/atomic-file.js';
import { codeOf, messageOf, SetupError, UsageError } from '../common/errors.js';
import { SecretError } from '../common/secret.js';
import { APPLICATION_ID, openDatabase } from './database.js';
import { HISTORY_FILE, type History } from './history.js';
import type { Database } from './sqlite.js';

const ID_OFFSET = 68;

/**
 * A copy as of one moment. It appears whole or not at all, and replaces nothing but an earlier copy. Gives its number
 * of proxies.
 */
export async function backUpHistory({ db, file: own }: History, file: string): Promise<number> {
  const target = await realpath(file).catch(() => file);
  const found = await stat(target).catch(() => null);
  // A history that is in use has a log beside it.
  const isInUse = target === (await realpath(own)) || existsSync(`${target}-wal`);
  if (found && (isInUse || !found.isFile() || (found.size > 0 && !(await isHistory(target)))))
    throw new UsageError(`${file} exists and is not a copy of a history, so it stays: name another file`);

  const partial = draftBeside(target);
  try {
    await writeFile(partial, '', { mode: 0o600, flag: 'wx' });
    db.prepare('VACUUM INTO ?').run(partial);
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { force: true });
    throw error instanceof SetupError ? error : writeFailure(file, error);
  }
  return proxiesIn(db);
}

/** The copy is examined, migrated and sealed before anything is replaced. Gives its number of proxies. */
export async function restoreHistory(
  copy: string,
  name: string,
  dataDir: string,
  mayReplace: boolean,
): Promise<number> {
  if (!(await isHistory(copy)))
    throw new UsageError(`${name} is not a copy of a history: \`backup --history\` makes one`);
  await mkdir(dataDir, { recursive: true, mode: 0o700 });
  const [file, draft] = [join(dataDir, HISTORY_FILE), draftBeside(join(dataDir, HISTORY_FILE))];
  let db: Database | undefined;
  try {
    await copyFile(copy, draft);
    await chmod(draft, 0o600);
    db = openCopy(draft, name);
    await makeRoom(file, mayReplace);
    await db.copyOver(file);
    // This empties the log, which holds the pages that were replaced.
    openDatabase(file, false).close();
    return proxiesIn(db);
  } finally {
    db?.close();
    await removeWithLog(draft);
  }
}

async function isHistory(file: string): Promise<boolean> {
  const handle = await open(file).catch((error: unknown) => {
    throw new UsageError(`cannot read ${file}: ${codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error)}`);
  });
  const { buffer } = await handle.read(Buffer.alloc(ID_OFFSET + 4)).finally(() => handle.close());
  return buffer.toString('latin1').startsWith('SQLite format 3') && buffer.readUInt32BE(ID_OFFSET) === APPLICATION_ID;
}

function openCopy(draft: string, name: string): Database {
  let db: Database | undefined;
  try {
    db = openDatabase(draft, false);
    if (db.pragma('quick_check') !== 'ok') throw new Error('it is damaged');
    return db;
  } catch (error) {
    db?.close();
    if (error instanceof SecretError) throw new SecretError(name);
    const cause = /damaged|malformed/.test(messageOf(error))
      ? 'it is damaged or cut off'
      : messageOf(error).replace(draft, name);
    throw new UsageError(`${name} cannot be restored, so nothing was changed: ${cause}`);
  }
}

/** Leaves a file that can be written over. A damaged one cannot be, and is deleted. */
async function makeRoom(file: string, mayReplace: boolean): Promise<void> {
  let held: number | null = null;
  try {
    const db = openDatabase(file, true);
    try {
      held = proxiesIn(db);
    } finally {
      db.close();
    }
  } catch (error) {
    if (!/damaged|not a database/.test(messageOf(error))) throw error;
  }
  if (held !== 0 && !mayReplace)
    throw new UsageError(`there is a history at ${file}: pass --yes to replace it, or another --data`);
  if (held !== null) return;
  await removeWithLog(file);
  openDatabase(file, true).close();
}

function proxiesIn(db: Database): number {
  return db.prepare<[], number>('SELECT count(*) FROM proxies').pluck().get() ?? 0;
}

function removeWithLog(file: string): Promise<unknown> {
  return Promise.all(['', '-wal', '-shm'].map((ending) => rm(file + ending, { force: true })));
}
