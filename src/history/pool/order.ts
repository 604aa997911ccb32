import { STATUSES } from '../../result/result.js';
import { parseSort, type Sort } from '../../result/sort.js';
import type { Database } from '../sqlite.js';
import { randomMatch } from './random.js';
import { select, type Query } from './select.js';
import { sql, type Sql } from './sql.js';

/** The last row of a page. It stays valid while proxies come, go and change. */
export type Cursor = readonly [rank: number | string | null, id: number];

export interface Page {
  ids: number[];
  /** Null on the last page. */
  next: Cursor | null;
}

interface Order {
  /** The SQL expression to sort by. */
  rank: string;
  direction: 'ASC' | 'DESC';
  /** The aggregate that finds the first of several rows. */
  best: string;
}

/** The sort keys that are not simply a column. */
const RANKS: Record<string, string> = {
  uptime: '(1.0 * passes / verdicts)',
  status: `(CASE status ${STATUSES.map((status, index) => `WHEN '${status}' THEN ${index}`).join(' ')} END)`,
  // Shifted, so that it fits into a JavaScript number.
  random: '(random() >> 11)',
};

/** The usual sort keys have an index of their own. */
const SORT_INDEXES: Record<string, string> = { checked: 'proxies_by_time', latency: 'proxies_by_latency' };
/** Each row that is read through such an index costs a look-up in the table, so only this many are tried. */
const MAX_WALK = 10_000;

/** The first `limit` matches after the cursor. Proxies without a value come last in either direction; ties go by id. */
export function pageOf(db: Database, query: Query, sort: Sort, limit: number, after?: Cursor): Page {
  const order = orderOf(sort);
  const [lastRank, lastId = 0] = after ?? [];
  // The rows with a value are read apart from those without, since the index can often skip the latter.
  const rows = lastRank === null ? [] : rankedRows(db, query, order, limit + 1, after);
  if (rows.length <= limit) {
    const unranked = sql(`${order.rank} IS NULL AND id > ?`, lastRank === null ? lastId : 0);
    rows.push(...readRows(db, select(query, { best: order.best }), unranked, order, limit + 1 - rows.length));
  }
  const page = rows.slice(0, limit);
  const hasNext = rows.length > limit && sort !== 'random';
  return { ids: page.map(([, id]) => id), next: hasNext ? (page.at(-1) ?? null) : null };
}

/** Every match, in the same order as its pages. With no sort, in the order of first sight. */
export function idsOf(db: Database, query: Query, sort?: Sort): number[] {
  const { rank, direction, best } = sort ? orderOf(sort) : { rank: 'id', direction: 'ASC', best: 'min(id)' };
  const { text, values } = select(query, { best });
  const order = `${rank} ${direction} NULLS LAST, id`;
  return db
    .prepare<unknown[], number>(`SELECT id ${text} ORDER BY ${order}`)
    .pluck()
    .all(...values);
}

/** The first match in that order. At random, every match is equally likely. */
export function firstOf(db: Database, query: Query, sort: Sort): number | undefined {
  return sort === 'random' ? randomMatch(db, query) : pageOf(db, query, sort, 1).ids[0];
}

function orderOf(sort: Sort): Order {
  const { key, descending } = parseSort(sort);
  const rank = RANKS[key] ?? key;
  return { rank, direction: descending ? 'DESC' : 'ASC', best: `${descending ? 'max' : 'min'}(${rank})` };
}

/** When many proxies match, the start of the sort's index fills the page. Otherwise all matches are read and sorted. */
function rankedRows(db: Database, query: Query, order: Order, most: number, after?: Cursor): Cursor[] {
  const { rank, direction, best } = order;
  const [later, earlier, last] = direction === 'ASC' ? ['>', '<', 'max'] : ['<', '>', 'min'];
  const beyond = after
    ? sql(`${rank} ${later}= ? AND (${rank} != ? OR id > ?)`, after[0], ...after)
    : sql(`${rank} IS NOT NULL`);

  const index = SORT_INDEXES[rank];
  if (index && query.group === undefined && !query.uniqueExits) {
    const start = `SELECT ${rank} FROM proxies WHERE ${beyond.text} ORDER BY 1 ${direction} LIMIT ${MAX_WALK}`;
    const near = `${beyond.text} AND ${rank} ${earlier} (SELECT ${last}(${rank}) FROM (${start}))`;
    const source = select(query, { having: rank, index });
    const rows = readRows(db, source, sql(near, ...beyond.values, ...beyond.values), order, most);
    if (rows.length === most) return rows;
  }
  return readRows(db, select(query, { having: rank, best }), beyond, order, most);
}

function readRows(db: Database, source: Sql, term: Sql, { rank, direction }: Order, most: number): Cursor[] {
  return db
    .prepare<unknown[], Cursor>(
      `SELECT ${rank}, id ${source.text} AND ${term.text} ORDER BY 1 ${direction}, id LIMIT ?`,
    )
    .raw()
    .all(...source.values, ...term.values, most);
}
