import { DEFAULT_QUEUE } from '../bus/beanstalk/beanstalk-tubes.js';
import { MemcachedCache } from '../cache/memcached.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import { watchForDamage } from '../history/damage.js';
import { LazyHistory } from '../history/pool/lazy-history.js';
import type { Settings } from '../settings/schema.js';
import { Monitor } from './queue/queue-monitor.js';

/** What the routes share. */
export interface Context {
  settings: Settings;
  log: Log;
  queue: Endpoint;
  pool: LazyHistory;
  monitor: Monitor;
  cache: MemcachedCache | null;
  close(): void;
}

export function createContext(settings: Settings, log: Log): Context {
  const queue = settings.queue ?? DEFAULT_QUEUE;
  const pool = new LazyHistory(settings.data, log);
  const monitor = new Monitor(queue);
  const cache = settings.cache ? new MemcachedCache(settings.cache, log) : null;
  // Opening migrates an older file, which is best done before the workers start.
  pool.tryHistory();
  const closed = new AbortController();
  void watchForDamage(pool.file, log, closed.signal);
  return {
    ...{ settings, log, queue, pool, monitor, cache },
    close() {
      closed.abort();
      pool.close();
      cache?.close();
      monitor.close();
    },
  };
}
