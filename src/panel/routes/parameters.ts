// The parameters that the routes over the history share.
import { UNIT_MS } from '../../common/duration.js';
import type { Entry } from '../../history/entry.js';
import type { History } from '../../history/history.js';
import { SORT_ABOUT } from '../../result/sort.js';
import { filterFields, sortField } from '../../settings/schema.js';
import * as is from '../../settings/values.js';
import { Refusal } from '../api-route.js';

const { limit, ...shared } = filterFields;
export { limit };

export const filters = {
  ...shared,
  group: shared.group.describe('only proxies that were checked in this group'),
  search: is.text
    .optional()
    .describe("a proxy's URL, or parts of its address, user name, exit address, city, country or network name"),
};

export const sort = sortField.describe(SORT_ABOUT);

export const id = is.whole(1, Number.MAX_SAFE_INTEGER).describe("the proxy's `id`");

export const name = is.text.refine((text) => text.length <= 200, 'must be at most 200 characters long');
export const scope = name
  .optional()
  .describe('leases and rests hold only among callers that name the same scope, or none');
export const holdTime = is.duration.refine((ms) => ms <= 365 * UNIT_MS.d, 'must be at most 365d');

export const NO_MATCH = 'no working proxy matches: loosen the filters, or queue a list';

export function entryOf(history: History, wanted: number): Entry {
  const entry = history.entry(wanted);
  if (!entry) throw new Refusal(404, 'that proxy is not in the history: it may have been forgotten');
  return entry;
}
