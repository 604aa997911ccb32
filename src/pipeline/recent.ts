// Which proxies were checked lately, shared through the cache.
import { createHash } from 'node:crypto';
import type { Cache } from '../cache/cache.js';
import { CLOCKS_DIFFER_MS } from '../common/duration.js';
import { keyed } from '../common/secret.js';
import { proxyKey, type Proxy } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';

const REMEMBER_MS = 30 * 86_400_000;

/** An `unknown` result is no check: the proxy is still to be tried. */
export async function rememberCheck(cache: Cache, result: Result): Promise<void> {
  if (result.status !== 'unknown') await cache.set(keyOf(result), String(Date.now()), REMEMBER_MS);
}

export async function withoutRecent(cache: Cache, proxies: readonly Proxy[], withinMs: number): Promise<Proxy[]> {
  const checkedAt = await Promise.all(proxies.map((proxy) => cache.get(keyOf(proxy))));
  const agesMs = checkedAt.map((at) => Date.now() - Number(at ?? -Infinity));
  const isRecent = (ageMs = Infinity) => ageMs <= withinMs && ageMs > -CLOCKS_DIFFER_MS;
  return proxies.filter((_, index) => !isRecent(agesMs[index]));
}

function keyOf(proxy: Proxy): string {
  return `checked:${keyed(createHash('sha256').update(proxyKey(proxy)).digest()).toString('base64url')}`;
}
