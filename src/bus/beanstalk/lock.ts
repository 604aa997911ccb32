import { pause } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { Connection } from './queue-connection.js';
import { NOTICE_PREFIX } from './notices.js';

const TRIES = 10;
const LONGEST_PAUSE_MS = 200;

/**
 * Takes a lock by watching an empty tube that nobody else watches, so the lock ends with its process. Null if it is
 * taken.
 */
export async function takeLock(server: Endpoint, name: string): Promise<{ release(): void } | null> {
  const tube = `${NOTICE_PREFIX}lock.${name}`;
  for (let tries = 0; tries < TRIES; tries++) {
    const connection = await Connection.open(server);
    await connection.send(`watch ${tube}`);
    if (Number((await connection.stats(`stats-tube ${tube}`))?.['current-watching']) === 1)
      return { release: () => connection.close() };
    // If two processes try at once, both give way and retry after different random delays.
    connection.close();
    await pause(Math.random() * LONGEST_PAUSE_MS);
  }
  return null;
}
