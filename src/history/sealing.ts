import { currentSecret, SecretError, type Secret } from '../common/secret.js';
import { writeResult } from './row.js';
import type { Database } from './sqlite.js';
import { markUnswept, sweep } from './sweep.js';

const BATCH = 2000;
/** Each column that holds a digest of something with a password in it. */
const DIGESTS = [
  ['proxies', 'key'],
  ['forgotten', 'key'],
  ['runs', 'lists'],
] as const;

/** Seals a history that is not sealed yet, if there is a secret. Throws a SecretError if it has another than ours. */
export function applySecret(db: Database, file: string): void {
  const secret = currentSecret();
  const sealedWith = () => db.prepare<[], string | null>('SELECT secret FROM clock').pluck().get() ?? null;
  if (secret && sealedWith() === null) {
    // Another process may have been first.
    db.transaction(() => sealedWith() === null && seal(db, secret)).immediate();
    sweep(db);
  }
  if (sealedWith() !== (secret?.id ?? null)) throw new SecretError(`the history at ${file}`);
}

function seal(db: Database, secret: Secret): void {
  const read = db
    .prepare<[number], [number, string]>(`SELECT proxy, result FROM results WHERE proxy > ? ORDER BY 1 LIMIT ${BATCH}`)
    .raw();
  const write = db.prepare('UPDATE results SET result = ? WHERE proxy = ?');
  for (let rows = read.all(0); rows.length > 0; rows = read.all(rows.at(-1)?.[0] ?? Infinity)) {
    for (const [proxy, text] of rows) {
      const sealed = writeResult(JSON.parse(text) as object);
      if (sealed !== text) write.run(sealed, proxy);
    }
  }
  db.define('keyed', (digest) => secret.keyed(Buffer.from(digest as Uint8Array)));
  for (const [table, column] of DIGESTS) db.exec(`UPDATE ${table} SET ${column} = keyed(${column})`);
  db.prepare('UPDATE clock SET secret = ?').run(secret.id);
  markUnswept(db);
}
