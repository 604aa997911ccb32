// One proxy at random, with every match equally likely.
import type { Database } from '../sqlite.js';
import { select, type Query } from './select.js';

/** How many ids are drawn in each go. */
const DRAWS = [32, 512];

export function randomMatch(db: Database, query: Query): number | undefined {
  // In one transaction, so that a count still holds when its row is read.
  return db.transaction(() => (query.uniqueExits ? undefined : byDrawing(db, query)) ?? byCounting(db, query))();
}

/** Tries a few random ids first. If many proxies match, one of these does, however large the pool is. */
function byDrawing(db: Database, query: Query): number | undefined {
  const lastId = db.prepare<[], number | null>('SELECT max(id) FROM proxies').pluck().get() ?? 0;
  for (const length of DRAWS) {
    const { text, values } = select(query, { among: Array.from({ length }, () => 1 + below(lastId)) });
    const id = db
      .prepare<unknown[], number>(`SELECT id ${text} LIMIT 1`)
      .pluck()
      .get(...values);
    if (id !== undefined) return id;
  }
  return undefined;
}

function byCounting(db: Database, query: Query): number | undefined {
  const { text, values } = select(query, { best: 'min(random())' });
  // `reason` stands before `country` in the index, so naming it lets SQLite seek a rare country.
  const matches = anyHasAReason(db, query) ? text : `${text} AND reason IS NULL`;
  const count =
    db
      .prepare<unknown[], number>(`SELECT count(*) ${matches}`)
      .pluck()
      .get(...values) ?? 0;
  const nth = db.prepare<unknown[], number>(`SELECT id ${matches} LIMIT 1 OFFSET ?`).pluck();
  return count === 0 ? undefined : nth.get(...values, below(count));
}

function anyHasAReason(db: Database, { status }: Query): boolean {
  const { text, values } = select({ status });
  return db.prepare(`SELECT 1 ${text} AND reason > ''`).get(...values) !== undefined;
}

function below(limit: number): number {
  return Math.floor(Math.random() * limit);
}
