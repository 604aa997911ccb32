import net from 'node:net';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { UsageError } from '../common/errors.js';
import { listen, type Listening } from '../common/listen.js';
import type { Log } from '../common/log.js';
import type { Settings } from '../settings/schema.js';
import { createApp } from './app.js';
import { createContext } from './context.js';
import { EndedSessions } from './ended-sessions.js';
import { Guard, isLoopback } from './guard.js';
import { HealthCheck } from './health.js';
import { openApiRoute } from './openapi.js';
import { backupRoutes } from './routes/backup.js';
import { comparisonRoutes } from './routes/comparison.js';
import { handOutRoutes } from './routes/hand-out.js';
import { leaseRoutes } from './routes/leases.js';
import { liveRoute } from './routes/live.js';
import { poolRoutes } from './routes/pool.js';
import { proxyRoutes } from './routes/proxy.js';
import { queueRoutes } from './routes/queues.js';
import { serviceRoutes } from './routes/services.js';
import { sessionRoutes } from './routes/session.js';
import { uploadRoute } from './routes/upload.js';
import { watchRoutes } from './routes/watch.js';

export interface PanelOptions {
  listen: Endpoint;
  /** More addresses to listen at, with the same port. */
  alsoAt?: readonly string[];
  settings: Settings;
  log: Log;
  /** From a supervisor: whether all of its workers run. It becomes part of the health check. */
  workersHealthy?: () => boolean;
}

export interface Panel {
  /** The page's address. It ends in a slash. */
  url: string;
  port: number;
  close(): Promise<void>;
}

/** Serves the page and its API. It starts even if the services that it shows are down. */
export async function startPanel({
  listen: at,
  alsoAt = [],
  settings,
  log,
  workersHealthy,
}: PanelOptions): Promise<Panel> {
  const { token, viewToken, allowHost } = settings;
  if (token === undefined && !isLoopback(at.host)) {
    throw new UsageError(`the panel hands out passwords, so on ${at.host} it needs --token or PROXYBUS_TOKEN`);
  }
  if (viewToken !== undefined && (token === undefined || token === viewToken)) {
    throw new UsageError('--view-token needs a different --token beside it, or its holders could do everything');
  }
  const basePath = checkedBasePath(settings.basePath);
  const ended = new EndedSessions(settings.data, log);
  const guard = new Guard({ token, viewToken, listenHost: at.host, hosts: [...allowHost, ...alsoAt], basePath, ended });
  const context = createContext(settings, log);
  const health = new HealthCheck(context, workersHealthy);
  const routes = [
    ...poolRoutes(context),
    ...proxyRoutes(context),
    ...handOutRoutes(context),
    ...leaseRoutes(context),
    ...comparisonRoutes(context),
    ...watchRoutes(context),
    uploadRoute(context),
    ...queueRoutes(context),
    ...backupRoutes(context),
    liveRoute(context, health),
    ...serviceRoutes(context, health),
    ...sessionRoutes(context, guard),
  ];

  const servers: Listening[] = [];
  const closeServers = () => Promise.all(servers.map((server) => server.close()));
  try {
    const app = await createApp(context, guard, [...routes, openApiRoute(routes, basePath)], basePath);
    const server = await listen(app.server, at);
    servers.push(server);
    for (const host of alsoAt) {
      // The one HTTP server gets each connection with its caller's own address, by which wrong tokens are counted.
      const door = net.createServer({ noDelay: true, allowHalfOpen: true }, (socket) =>
        app.server.emit('connection', socket),
      );
      servers.push(await listen(door, { host, port: server.port }));
    }
    const host = ['0.0.0.0', '::'].includes(at.host) ? '127.0.0.1' : at.host;
    return {
      url: `http://${formatEndpoint({ host, port: server.port })}${basePath}/`,
      port: server.port,
      async close() {
        await closeServers();
        await app.close();
        context.close();
      },
    };
  } catch (error) {
    await closeServers();
    context.close();
    throw error;
  }
}

/** `/a/b` with no slash at its end, or nothing. */
function checkedBasePath(given = ''): string {
  const parts = given.split('/').filter(Boolean);
  if (parts.every((part) => /^(?!\.+$)[\w.~-]+$/.test(part))) return parts.map((part) => `/${part}`).join('');
  throw new UsageError('--base-path must be a path such as /proxybus, of letters, digits and . _ ~ -');
}
