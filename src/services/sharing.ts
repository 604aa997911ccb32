// `--share` and `--share-queue`: let other machines reach what `up` runs. The services themselves stay on loopback.
import net from 'node:net';
import { networkInterfaces } from 'node:os';
import { basename } from 'node:path';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { listen, type Listening } from '../common/listen.js';
import { currentSecret } from '../common/secret.js';
import { STAGES } from '../result/result.js';
import { isOurs } from '../settings/stage-list.js';
import type { Settings } from '../settings/schema.js';
import * as is from '../settings/values.js';

export interface Sharing {
  /** As it was given. It may stand for all of the machine's addresses. */
  host: string;
  onlyQueue: boolean;
}

/** Null if all stays on loopback. */
export function sharingOf({ share, shareQueue, queue, token }: Settings): Sharing | null {
  const flag = share === undefined ? '--share-queue' : '--share';
  const given = share ?? shareQueue;
  if (given === undefined) return null;
  if (share !== undefined && shareQueue !== undefined)
    throw new UsageError('--share opens the queue too: leave out --share-queue');
  if (queue) throw new UsageError(`${flag} offers the beanstalkd that \`up\` starts, so it cannot go with --queue`);
  const host = is.host.safeParse(given).data;
  if (host === undefined)
    throw new UsageError(`${flag} must be one of this machine's addresses, with no port, such as 10.0.0.5`);
  if (host === '127.0.0.1' || host === 'localhost')
    throw new UsageError(`${flag} needs an address that other machines can reach, which ${host} is not`);
  if (share !== undefined && token === undefined)
    throw new UsageError('--share needs a token, since an open grid lets anyone run programs here: set PROXYBUS_TOKEN');
  return { host, onlyQueue: share === undefined };
}

/** Whether the address stands for all of the machine's, loopback included. */
export function isWildcard({ host }: Pick<Endpoint, 'host'>): boolean {
  return host === '0.0.0.0' || host === '::';
}

/** The addresses to listen at beside loopback, where the services have the ports already. */
export function sharedHosts(sharing: Sharing): string[] {
  if (!isWildcard(sharing)) return [sharing.host];
  const found = Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, family, scopeid }) => !internal && !scopeid && (family === 'IPv4' || sharing.host === '::'));
  if (found.length === 0) throw new UsageError('--share finds no address that other machines can reach');
  return [...new Set(found.map(({ address }) => address))];
}

/** beanstalkd listens at one address only, and our own commands expect it on loopback. This adds another. */
export function forward(host: string, service: Endpoint): Promise<Listening> {
  const options = { noDelay: true, keepAlive: true };
  const server = net.createServer(options, (client) => {
    const upstream = net.connect({ ...service, ...options });
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
    client.pipe(upstream).pipe(client);
  });
  return listen(server, { host, port: service.port });
}

export function sharingWarning(at: Endpoint): string {
  return (
    `the queue is open at ${formatEndpoint(at)}, with no login and no encryption. Whoever reaches that port can read ` +
    "your proxies' passwords and queue jobs: keep it to a private network"
  );
}

/** What to run on the other machines. It names the token's variable, and never its value. The `--ca` file must be copied there. */
export function commandsForOthers(host: string, { portOffset, stages, judge, ca }: Settings): string[] {
  const servers = `--servers ${host}${portOffset > 0 ? ` --port-offset ${portOffset}` : ''}`;
  const judges = judge.map((url) => ` --judge ${quoted(withoutLogin(url))}`).join('');
  const trust = ca === undefined ? '' : ` --ca ${quoted(basename(ca))}`;
  const workers = stages
    .filter(isOurs)
    .map(
      (stage) => `proxybus worker ${stage} ${servers}${stage === 'timezone' ? '' : ` --vantage NAME${judges}${trust}`}`,
    );
  const route = stages.join() === STAGES.join() ? '' : ` --stages ${quoted(stages.join())}`;
  const secret = currentSecret() ? ' PROXYBUS_SECRET=THE_SAME_SECRET' : '';
  return [`export PROXYBUS_TOKEN=THE_SAME_TOKEN${secret}`, ...workers, `givethejob LIST ${servers}${route}`];
}

function withoutLogin(url: string): string {
  return url.replace(/(?<=\/\/)[^/]*@/, '');
}

function quoted(word: string): string {
  return /^[\w:/.,-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
