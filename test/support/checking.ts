import { check } from '../../src/index.js';

/** Runs the library's `check` to its end. The curl stage alone, unless `stages` says otherwise. */
export async function checkAll(proxies, options) {
  if (!options.judge) throw new Error('a test names its own judge');
  const results = [];
  for await (const result of check(proxies, { stages: 'curl', timeout: 20, ...options })) results.push(result);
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
