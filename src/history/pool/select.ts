// Turns the filters of result/filter.ts into SQL. Only names from our own tables go into the text; values are bound.
import { conditionsOf, type Condition, type Filter } from '../../result/filter.js';
import { STATUSES } from '../../result/result.js';
import { percentAvailableSql } from '../availability-sums.js';
import { isMeasured, protocolBits } from '../row.js';
import type { Database } from '../sqlite.js';
import { searchTerm } from './text-search.js';
import { allOf, sql, type Sql } from './sql.js';

export interface Query extends Filter {
  /** A proxy's URL, or parts of its address, user name, exit address, city, country or network name. */
  search?: string;
  /** Only the proxies that one of these groups holds. For one group, `group` is quicker. */
  groups?: readonly string[];
  /** Leaves out the proxies that a program has reported as bad. */
  unreported?: boolean;
  /** Leaves out what is leased or resting in this scope, unless by that one lease. */
  free?: Freedom;
  /** Only the proxies that have this exit to themselves. */
  ownExit?: string;
  /** For how many milliseconds back each proxy's availability is given. Default: all that is kept. */
  lookBack?: number;
}

export interface Freedom {
  scope: string;
  except?: string;
}

export interface SelectOptions {
  /** Only the rows that have a value in this column. */
  having?: string;
  /** With `uniqueExits`, the aggregate that chooses among the proxies at one exit. Default: the last checked. */
  best?: string;
  /** The index to read, unless a group or `uniqueExits` decides that. */
  index?: string;
  /** Only these rows are looked at. Not with `uniqueExits`. */
  among?: readonly number[];
}

/** Takes the groups as a JSON array. */
export const IN_GROUPS = 'groupid IN (SELECT value FROM json_each(?)) AND withdrawn IS NULL';

/** The FROM and WHERE clauses for the proxies that match. A caller may append `AND …`. */
export function select(query: Query, options: SelectOptions = {}): Sql {
  const { having, best = 'max(checked)', index = 'proxies_by_facets', among } = options;
  if (query.uniqueExits) {
    const all = select({ ...query, uniqueExits: false }, { having: 'exit' });
    // Beside min() or max(), SQLite takes `id` from the row that has that value.
    const chosen = `SELECT id FROM (SELECT id, ${best} ${all.text} GROUP BY exit)`;
    return sql(`FROM proxies NOT INDEXED WHERE id IN (${chosen}) AND ${having ?? 'id'} IS NOT NULL`, ...all.values);
  }

  const conditions = conditionsOf(query);
  const onlyMeasured = conditions.some(({ facet }) => isMeasured(facet)) || isMeasured(having ?? '');
  const terms = [
    // The index starts with these two. Naming all their values lets SQLite seek on the columns after them.
    sql(onlyMeasured ? 'measured = 1' : 'measured IN (0, 1)'),
    ...(query.status ? [] : [termOf({ facet: 'status', test: 'in', values: STATUSES })]),
    ...conditions.map((condition) => termOf(condition, query.lookBack)),
    sql('retired IS NULL'),
  ];
  if (having) terms.push(sql(`${having} IS NOT NULL`));
  if (query.unreported) terms.push(sql('reported IS NULL'));
  if (query.ownExit) terms.push(sql('exit = ? AND rotating IS NOT 1', query.ownExit));
  if (query.search) terms.push(searchTerm(query.search));
  if (query.group !== undefined) terms.push(sql('groupid = ? AND withdrawn IS NULL', query.group));
  if (query.groups)
    terms.push(sql(`id IN (SELECT proxy FROM members WHERE ${IN_GROUPS})`, JSON.stringify(query.groups)));
  if (query.free) {
    const { text, values } = heldUntil(query.free);
    terms.push(sql(`${text} <= ?`, ...values, Date.now()));
  }

  const source = sourceOf(query, index, among);
  const where = allOf(terms);
  return sql(`FROM ${source.text} WHERE ${where.text}`, ...source.values, ...where.values);
}

/** When the last lease or rest ends that keeps a proxy back, or 0. */
export function heldUntil({ scope, except = '' }: Freedom): Sql {
  const by = (term: string) =>
    `(SELECT coalesce(max(until), 0) FROM holds WHERE scope = ? AND lease IS NOT ? AND ${term})`;
  const [byLogin, byExit] = [by('holds.login = proxies.login'), by('holds.exit = proxies.exit')];
  return sql(`max(${byLogin}, iif(rotating, 0, ${byExit}))`, scope, except, scope, except);
}

/** CROSS JOIN makes SQLite start from the table before it, so the cost follows that one's size. */
function sourceOf({ group }: Query, index: string, among: SelectOptions['among']): Sql {
  const byId = 'CROSS JOIN proxies NOT INDEXED ON id = ';
  if (!among) return sql(group === undefined ? `proxies INDEXED BY ${index}` : `members ${byId} proxy`);
  const members = group === undefined ? '' : 'CROSS JOIN members ON proxy = id';
  return sql(`(SELECT value FROM json_each(?)) ${byId} value ${members}`, JSON.stringify(among));
}

export function countOf(db: Database, query: Query): number {
  if (isUnfiltered(query)) {
    const all = 'SELECT (SELECT count(*) FROM proxies) - (SELECT count(*) FROM proxies WHERE retired IS NOT NULL)';
    return db.prepare(all).pluck().get() as number;
  }
  const { text, values } = select({ ...query, uniqueExits: false });
  const count = db.prepare(`SELECT count(${query.uniqueExits ? 'DISTINCT exit' : '*'}) ${text}`);
  return count.pluck().get(...values) as number;
}

function isUnfiltered(query: Query): boolean {
  const { search, unreported, free, ownExit, group, groups, uniqueExits } = query;
  return (
    conditionsOf(query).length === 0 &&
    ![search, unreported, free, ownExit, groups, uniqueExits].some(Boolean) &&
    group === undefined
  );
}

function termOf(condition: Condition, lookBack?: number): Sql {
  const column = condition.facet === 'availability' ? percentAvailableSql(lookBack) : condition.facet;
  switch (condition.test) {
    case 'in':
      if (column === 'protocols') return sql('protocols & ?', protocolBits(condition.values));
      // SQLite folds a query with `IN ()` to false, and then refuses to read it from a partial index.
      return sql(`${column} IN (${condition.values.map(() => '?').join(', ') || 'NULL'})`, ...condition.values);
    case 'atMost':
      return sql(`${column} <= ?`, condition.value);
    case 'atLeast':
      return sql(`${column} >= ?`, condition.value);
    case 'true':
      return sql(`${column} = 1`);
  }
}
