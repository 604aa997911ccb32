import { statfsSync } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf, messageOf, SetupError } from '../common/errors.js';
import { SecretError } from '../common/secret.js';
import { HistoryDamaged } from './damage.js';
import { sqliteCodeOf } from './sqlite.js';

/** The file is locked, full or broken. The same write may succeed later. */
export class HistoryUnavailable extends SetupError {}

/** With less room than this, a batch of results does not fit. */
const MIN_FREE_BYTES = 1024 * 1024;

/** Runs a write. If the file is at fault and not the data, it throws HistoryUnavailable. */
export function writing<T>(file: string, write: () => T): T {
  try {
    return write();
  } catch (error) {
    if (error instanceof HistoryDamaged || error instanceof SecretError)
      throw new HistoryUnavailable(error.message, { cause: error });
    if (!/^SQLITE_(?!CONSTRAINT|TOOBIG|MISMATCH)/.test(sqliteCodeOf(error) ?? '')) throw error;
    throw new HistoryUnavailable(`cannot write ${file}: ${causeOf(error, file)}`, { cause: error });
  }
}

/** SQLite reports some writes to a full disk as a plain I/O error, so the disk is asked too. */
export function causeOf(error: unknown, file: string): string {
  const code = sqliteCodeOf(error) ?? codeOf(error) ?? '';
  const mayBeFull = /^SQLITE_(IOERR|CANTOPEN)/.test(code);
  const full = code === 'SQLITE_FULL' || code === 'ENOSPC' || (mayBeFull && isDiskFull(dirname(file)));
  return full ? 'its disk is full; free some space there' : messageOf(error);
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
