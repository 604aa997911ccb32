import { Readable } from 'node:stream';
import { check } from '../../src/index.js';
import { parseList } from '../../src/lists/read.js';
import { checkInProcess } from '../../src/pipeline/check.js';
import { settingsSchema, validate } from '../../src/settings/schema.js';

/** Runs the library's `check` to its end. The curl stage alone, unless `stages` says otherwise. */
export async function checkAll(proxies, options) {
  if (!options.judge) throw new Error('a test names its own judge');
  const results = [];
  for await (const result of check(proxies, { stages: 'curl', timeout: 20, ...options })) results.push(result);
  return results;
}

/** As `checkAll`, and each result still has its `record`, which the library leaves out. */
export async function checkWithRecords(
  lines: string[],
  { log = undefined, dial = undefined, lookup = undefined, ...options },
) {
  if (!options.judge) throw new Error('a test names its own judge');
  const settings = validate(settingsSchema, { stages: 'curl', timeout: 20, ...options });
  const batches = Readable.from(lines).map(async (line) => (await parseList(line)).proxies);
  const results = [];
  for await (const finished of checkInProcess(batches, settings, { log, dial, lookup }))
    results.push(...finished.map(({ payload }) => payload));
  return results;
}

export async function checkOne(proxy, options) {
  const results = await checkAll([proxy], options);
  if (results.length !== 1) throw new Error(`${results.length} results for one proxy`);
  return results[0];
}

export function verdictOf({ status, reason }) {
  return reason ? `${status}/${reason}` : status;
}

export function tally(results) {
  const counts = {};
  for (const result of results) counts[verdictOf(result)] = (counts[verdictOf(result)] ?? 0) + 1;
  return counts;
}

/** Distinct proxies that are one server: each has a user name of its own, which the server ignores. */
export function aliases(address: string, amount: number, scheme = 'http') {
  return Array.from({ length: amount }, (_, index) => `${scheme ? `${scheme}://` : ''}user${index}:pass@${address}`);
}
