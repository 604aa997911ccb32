import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf, SetupError } from '../common/errors.js';

/** The file is locked, full or broken. The same write may succeed later. */
export class HistoryUnavailable extends SetupError {}

export const REBUILD_SQLITE =
  'npm rebuild better-sqlite3; after a global install, add --global --allow-scripts=better-sqlite3';

/** With less room than this, a batch of results does not fit. */
const MIN_FREE_BYTES = 1024 * 1024;

/** Runs a write. If the file is at fault and not the data, it throws HistoryUnavailable. */
export function writing<T>(file: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (!/^SQLITE_(?!CONSTRAINT|TOOBIG|MISMATCH)/.test(codeOf(error) ?? '')) throw error;
    throw new HistoryUnavailable(`cannot write ${file}: ${causeOf(error, file)}`, { cause: error });
  }
}

/** SQLite reports some writes to a full disk as a plain I/O error, so the disk is asked too. */
export function causeOf(error: unknown, file: string): string {
  const code = codeOf(error) ?? '';
  const mayBeFull = /^SQLITE_(IOERR|CANTOPEN)/.test(code);
  const full = code === 'SQLITE_FULL' || code === 'ENOSPC' || (mayBeFull && isDiskFull(dirname(file)));
  if (full) return 'its disk is full; free some space there';
  const fault = moduleFault(error);
  return fault ? `${fault}; run ${REBUILD_SQLITE}` : messageOf(error);
}

/** Why SQLite's native module does not load, if that is the error. Node's own words name neither cause nor remedy. */
export function moduleFault(error: unknown): string | undefined {
  const message = messageOf(error);
  if (message.includes('Could not locate the bindings file')) return "SQLite's native module was never built";
  if (message.includes('NODE_MODULE_VERSION')) return "SQLite's native module was built for another version of Node";
  return codeOf(error) === 'ERR_DLOPEN_FAILED' ? `SQLite's native module does not load (${message})` : undefined;
}

export function isDiskFull(directory: string): boolean {
  try {
    const { bavail, blocks, bsize } = statfsSync(directory);
    // Some virtual file systems report no size at all.
    return blocks > 0 && bavail * bsize < MIN_FREE_BYTES;
  } catch {
    return false;
  }
}
