import type { Database } from 'better-sqlite3';
import { STATUSES } from '../../result/result.js';
import { parseSort, type Sort } from '../../result/sort.js';
import { countOf, isUnfiltered, select, sql, type Query, type Sql } from './select.js';

/** The last row of a page. It stays valid while proxies come, go and change. */
export type Cursor = readonly [rank: number | string | null, id: number];

export interface Page {
  ids: number[];
  /** Null on the last page. */
  next: Cursor | null;
}

/** The sort keys that are not simply a column. */
const RANKS: Record<string, string> = {
  uptime: '(1.0 * passes / verdicts)',
  status: `(CASE status ${STATUSES.map((status, index) => `WHEN '${status}' THEN ${index}`).join(' ')} END)`,
  random: 'random()',
};

/** The first `limit` matches after the cursor. Proxies without a value come last in either direction; ties go by id. */
export function pageOf(db: Database, query: Query, sort: Sort, limit: number, after?: Cursor): Page {
  const { rank, descending, best } = orderOf(sort);
  const read = (source: Sql, term: Sql, order: string, most: number) =>
    db
      .prepare<unknown[], Cursor>(`SELECT ${rank}, id ${source.text} AND ${term.text} ORDER BY ${order} LIMIT ?`)
      .raw()
      .all(...source.values, ...term.values, most);
  const [lastRank, lastId = 0] = after ?? [];

  // The rows with a value are read apart from those without, since the index can often skip the latter.
  const rows: Cursor[] = [];
  if (lastRank !== null) {
    const newestOfAll = sort === '-checked' && isUnfiltered(query);
    const source = newestOfAll ? sql('FROM proxies WHERE true') : select(query, { having: rank, best });
    const beyond = after
      ? sql(`${rank} ${descending ? '<=' : '>='} ? AND (${rank} != ? OR id > ?)`, lastRank, lastRank, lastId)
      : sql('true');
    rows.push(...read(source, beyond, `1 ${descending ? 'DESC' : 'ASC'}, id`, limit + 1));
  }
  if (rows.length <= limit) {
    const unranked = sql(`${rank} IS NULL AND id > ?`, lastRank === null ? lastId : 0);
    rows.push(...read(select(query, { best }), unranked, 'id', limit + 1 - rows.length));
  }
  const page = rows.slice(0, limit);
  const hasNext = rows.length > limit && sort !== 'random';
  return { ids: page.map(([, id]) => id), next: hasNext ? (page.at(-1) ?? null) : null };
}

/** Every match, in the same order as its pages. With no sort, in the order of first sight. */
export function idsOf(db: Database, query: Query, sort?: Sort): number[] {
  const { rank, descending, best } = sort ? orderOf(sort) : { rank: 'id', descending: false, best: 'min(id)' };
  const { text, values } = select(query, { best });
  const order = `${rank} ${descending ? 'DESC' : 'ASC'} NULLS LAST, id`;
  return db.prepare<unknown[], number>(`SELECT id ${text} ORDER BY ${order}`).pluck().all(values);
}

/** The first match in that order. At random, every match is equally likely. */
export function firstOf(db: Database, query: Query, sort: Sort): number | undefined {
  if (sort !== 'random') return pageOf(db, query, sort, 1).ids[0];
  const { text, values } = select(query, { best: 'min(random())' });
  const nth = db.prepare<unknown[], number>(`SELECT id ${text} LIMIT 1 OFFSET ?`).pluck();
  // In one transaction, so that the count still holds when the row is read.
  return db.transaction(() => nth.get(...values, Math.floor(Math.random() * countOf(db, query))))();
}

function orderOf(sort: Sort): { rank: string; descending: boolean; best: string } {
  const { key, descending } = parseSort(sort);
  const rank = RANKS[key] ?? key;
  return { rank, descending, best: `${descending ? 'max' : 'min'}(${rank})` };
}
