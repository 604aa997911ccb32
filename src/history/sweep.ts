// SQLite leaves copies of a row in its log, and in the free space of its pages. Only writing the file anew removes them all.
import type { Database } from './sqlite.js';

/**
 * Marks the file for a sweep. Call it in the transaction that deletes or seals a password, so that a crash cannot skip
 * the sweep.
 */
export function markUnswept(db: Database): void {
  db.exec('UPDATE clock SET unswept = unswept + 1');
}

/** Returns whether nothing is left to sweep. A file of over `mostBytes` only has its log emptied. */
export function sweep(db: Database, mostBytes = Infinity): boolean {
  const marks = db.prepare<[], number>('SELECT unswept FROM clock').pluck().get() ?? 0;
  if (marks === 0) return true;
  const isSmall = Number(db.pragma('page_count')) * Number(db.pragma('page_size')) <= mostBytes;
  if (isSmall) db.exec('VACUUM');
  // It answers 1 if a reader kept the log in use for all of our wait.
  const isLogEmpty = db.pragma('wal_checkpoint(TRUNCATE)') === 0;
  if (!isSmall || !isLogEmpty) return false;
  db.prepare('UPDATE clock SET unswept = 0 WHERE unswept = ?').run(marks);
  return true;
}
