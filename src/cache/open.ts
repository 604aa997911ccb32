import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Cache } from './cache.js';
import { MemoryCache } from './memory-cache.js';

export async function openCache(server: Endpoint | undefined, log: Log): Promise<Cache> {
  if (!server) return new MemoryCache();
  const { MemcachedCache } = await import('./memcached.js');
  return new MemcachedCache(server, log);
}
