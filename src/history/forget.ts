import { SCHEMES, type Proxy, type Scheme } from '../proxy/proxy.js';
import { advanceRevision } from './database.js';
import { keyOf, protocolBits } from './row.js';
import type { Database } from './sqlite.js';
import { markUnswept } from './sweep.js';

/** Each batch is a transaction of its own, so that a long list does not keep the workers from writing. */
const BATCH = 2000;
const TABLES_BY_PROXY = ['results', 'records', 'checks', 'members', 'claims', 'spans', 'events', 'holds'];

/** Deletes proxies at the user's wish, and returns how many of them existed. */
export function forgetProxies(db: Database, ids: readonly number[]): number {
  const note = db.prepare('INSERT OR REPLACE INTO forgotten SELECT key, ? FROM proxies WHERE id = ?');
  const forget = db.transaction((batch: readonly number[]) => {
    const found = batch.filter((id) => note.run(Date.now(), id).changes > 0);
    deleteProxies(db, found);
    if (found.length > 0) markUnswept(db);
    advanceRevision(db);
    return found.length;
  });
  let deleted = 0;
  for (let from = 0; from < ids.length; from += BATCH) deleted += forget.immediate(ids.slice(from, from + BATCH));
  return deleted;
}

export function deleteProxies(db: Database, ids: readonly number[]): void {
  const among = 'IN (SELECT value FROM json_each(?))';
  const list = JSON.stringify(ids);
  db.prepare(`DELETE FROM proxies WHERE id ${among}`).run(list);
  for (const table of TABLES_BY_PROXY) db.prepare(`DELETE FROM ${table} WHERE proxy ${among}`).run(list);
}

/**
 * Returns the function that finds the entries that a user means by a proxy. The address and login must be equal. The
 * scheme may differ, since we print the protocol that worked and an entry is known by the scheme that its list named.
 */
export function createFinder(db: Database): (proxy: Proxy) => number[] {
  const read = db.prepare<[Buffer], { id: number; protocols: number }>(
    'SELECT id, protocols FROM proxies WHERE key = ?',
  );
  const vantages = db.prepare<[], string>('SELECT name FROM vantages WHERE sent').pluck();
  return (proxy) =>
    [undefined, ...vantages.all()].flatMap((sentTo) =>
      [null, ...SCHEMES].flatMap((listed) => {
        const entry = read.get(keyOf({ ...proxy, scheme: listed, sentTo }));
        return entry && fits(proxy.scheme, listed, entry.protocols) ? [entry.id] : [];
      }),
    );
}

function fits(wanted: Scheme | null, listed: Scheme | null, worked: number): boolean {
  if (wanted === null || wanted === listed) return true;
  return worked === 0 ? listed === null : (worked & protocolBits([wanted])) !== 0;
}
