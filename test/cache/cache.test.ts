import memjs from 'memjs';
import { describe, expect, it } from 'vitest';
import { MemcachedCache } from '../../src/cache/memcached.js';
import { MemoryCache } from '../../src/cache/memory-cache.js';
import { silentLog } from '../../src/common/log.js';
import { useScope } from '../support/scope.js';
import { memcached } from '../support/servers.js';

const { own } = useScope();
const HOUR = 3_600_000;

describe.each([
  ['in memory', async () => new MemoryCache()],
  ['on Memcached', async () => new MemcachedCache(await own(memcached()), silentLog)],
])('a cache %s', (_name, open) => {
  it('keeps text for as long as it is asked to', async () => {
    const cache = await own(open());
    await cache.set('long', 'São Paulo', 90 * 24 * HOUR);
    await cache.set('short', 'x', 1000);
    await expect.poll(() => cache.get('short')).toBeNull();
    expect([await cache.get('long'), await cache.get('never set')]).toEqual(['São Paulo', null]);
  });

  it('forgets at a flush', async () => {
    const cache = await own(open());
    await cache.set('key', 'x', HOUR);
    await cache.flush();
    expect(await cache.get('key')).toBeNull();
  });
});

it('is bounded in memory', async () => {
  const cache = new MemoryCache(2);
  for (const key of 'abc') await cache.set(key, key, HOUR);
  expect(await Promise.all([...'abc'].map((key) => cache.get(key)))).toEqual([null, 'b', 'c']);
});

it("flushes no one else's keys", async () => {
  const server = await own(memcached());
  const other = await own(memjs.Client.create(server.address));
  await other.set('theirs', 'x', {});
  await (await own(new MemcachedCache(server, silentLog))).flush();
  expect(String((await other.get('theirs')).value)).toBe('x');
});

it.each([
  ['down', (server) => server.stop(), (server) => server.start()],
  ['frozen', (server) => server.freeze(), (server) => server.signal('SIGCONT')],
])('goes on with one warning while Memcached is %s, and uses it again afterwards', async (_name, fail, mend) => {
  const server = await own(memcached());
  const warnings = [];
  const cache = await own(new MemcachedCache(server, { ...silentLog, warn: (_facts, text) => warnings.push(text) }));
  await cache.set('key', 'x', HOUR);
  await fail(server);
  expect(await Promise.all(Array.from({ length: 50 }, () => cache.get('key')))).toEqual(Array(50).fill(null));
  await cache.set('key', 'y', HOUR);

  await mend(server);
  await expect.poll(() => cache.set('key', 'z', HOUR).then(() => cache.get('key'))).toBe('z');
  expect(warnings).toEqual([`no Memcached at ${server.address}; going on without the cache`]);
});
