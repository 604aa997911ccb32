import { Readable } from 'node:stream';
import type { Options } from '../settings/schema.js';
import { describeFilters, statusesFor, type OutputFormat } from './output-flags.js';
import { keepsOnlyTheBest, MOST_SORTED, tooManyToSort } from './selection.js';

/**
 * When `--sort` will have to hold a result for every proxy, this reads the list ahead, so that one that is too long is
 * refused before anything is dialled. Otherwise the number depends on the verdicts, and cannot be known yet.
 */
export async function refuseTooManyToSort<Item>(
  batches: AsyncIterable<Item[]>,
  format: OutputFormat,
  options: Options,
): Promise<AsyncIterable<Item[]>> {
  const statuses = (options.out === undefined ? statusesFor(format, options) : options.status) ?? ['dead'];
  const narrowed = describeFilters({ ...options, status: undefined, group: undefined }) !== '';
  const bounded = options.out === undefined && keepsOnlyTheBest(options);
  if (!options.sort || !statuses.includes('dead') || narrowed || bounded) return batches;

  const read: Item[][] = [];
  let total = 0;
  for await (const batch of batches) {
    total += batch.length;
    if (total > MOST_SORTED) throw tooManyToSort();
    read.push(batch);
  }
  return Readable.from(read);
}
