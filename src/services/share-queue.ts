// `--share-queue`: lets workers on other machines reach the beanstalkd that `up` runs.
import net from 'node:net';
import { formatEndpoint, parseEndpoint, type Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { listen, type Listening } from '../common/listen.js';
import type { Settings } from '../settings/schema.js';

/** The address to offer the queue at, or null if it stays on loopback. */
export function sharedAddress({ shareQueue, queue }: Settings, own: Endpoint): Endpoint | null {
  if (shareQueue === undefined) return null;
  if (queue) throw new UsageError('--share-queue offers the beanstalkd that `up` starts, so it cannot go with --queue');
  const host = shareQueue.replace(/^\[(.*)\]$/, '$1');
  if (!net.isIP(host) && (host.includes(':') || !parseEndpoint(`${host}:1`)))
    throw new UsageError("--share-queue must be one of this machine's addresses, with no port, such as 10.0.0.5");
  if (host === own.host || host === 'localhost')
    throw new UsageError(`--share-queue needs an address that other machines can reach, which ${host} is not`);
  return { host, port: own.port };
}

/** Whether the address stands for all of the machine's, loopback included. */
export function isWildcard({ host }: Endpoint): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** beanstalkd listens at one address only, and our own commands expect it on loopback. This adds a second. */
export function forwardToQueue(at: Endpoint, queue: Endpoint): Promise<Listening> {
  const options = { noDelay: true, keepAlive: true };
  const server = net.createServer(options, (client) => {
    const upstream = net.connect({ ...queue, ...options });
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
    client.pipe(upstream).pipe(client);
  });
  return listen(server, at);
}

export function sharingWarning(at: Endpoint): string {
  return (
    `the queue is open at ${formatEndpoint(at)}, with no login and no encryption. Whoever reaches that port can read ` +
    "your proxies' passwords and queue jobs: keep it to a private network"
  );
}
