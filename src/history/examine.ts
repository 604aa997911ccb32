// The program that `examineHistory` runs. Its argument is the file.
import { EXIT_DAMAGED, HistoryDamaged } from './damage.js';
import { Database } from './sqlite.js';

const LOCK_WAIT_MS = 10_000;

try {
  const db = new Database(process.argv[2] ?? '', LOCK_WAIT_MS);
  if (db.pragma('quick_check(1)') !== 'ok') process.exitCode = EXIT_DAMAGED;
  db.close();
} catch (error) {
  if (!(error instanceof HistoryDamaged)) throw error;
  process.exitCode = EXIT_DAMAGED;
}
