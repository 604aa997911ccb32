import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach } from 'vitest';

/** Owns what tests start, and closes it in reverse order: after each test, or after all of them. */
export function useScope(lifetime: 'test' | 'all' = 'test') {
  const owned = [];
  (lifetime === 'test' ? afterEach : afterAll)(async () => {
    for (const thing of owned.splice(0).reverse()) await thing.close();
  });

  const scope = {
    /** Takes anything with `close()`, or a promise of it. */
    async own<T>(starting: T | Promise<T>): Promise<T> {
      const thing = await starting;
      owned.push(thing);
      return thing;
    },
    folder() {
      const path = mkdtempSync(join(tmpdir(), 'proxybus-test-'));
      owned.push({ close: () => rmSync(path, { recursive: true, force: true }) });
      return path;
    },
    file(name: string, content: string | Buffer) {
      const path = join(scope.folder(), name);
      writeFileSync(path, content);
      return path;
    },
  };
  return scope;
}
