// The parameters that the routes over the history share.
import type { Entry, History } from '../../history/history.js';
import { SORT_ABOUT } from '../../result/sort.js';
import { filterFields, sortField } from '../../settings/schema.js';
import * as is from '../../settings/values.js';
import { Refusal } from '../route.js';

const { limit, ...shared } = filterFields;
export { limit };

export const filters = {
  ...shared,
  group: shared.group.describe('only proxies that were checked in this group'),
  search: is.text.optional().describe('part of the address, user name, exit address, city or network name'),
};

export const sort = sortField.describe(SORT_ABOUT);

export const id = is.whole(1, Number.MAX_SAFE_INTEGER).describe("the proxy's `id`");

export function entryOf(history: History, wanted: number): Entry {
  const entry = history.entry(wanted);
  if (!entry) throw new Refusal(404, `the history has no proxy ${wanted}`);
  return entry;
}
