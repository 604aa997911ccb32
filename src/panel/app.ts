import fastifyStatic from '@fastify/static';
import fastifyWebsocket from '@fastify/websocket';
import Fastify, { type FastifyInstance, type FastifyReply, type FastifyRequest } from 'fastify';
import { packageFile } from '../common/package-files.js';
import { messageOf, SetupError, UsageError } from '../common/errors.js';
import { sqliteCodeOf } from '../history/sqlite.js';
import type { Context } from './context.js';
import { SECURITY_HEADERS, type Guard } from './guard.js';
import { inputOf, Refusal, type Role, type Route } from './api-route.js';

const WEB_ROOT = packageFile('dist/web');
const HEADERS = { ...SECURITY_HEADERS, 'cache-control': 'no-store' };
const MAX_MESSAGE_BYTES = 1024 * 1024;
/** An upload that stalls must not keep its place for ever. */
const REQUEST_MS = 600_000;
const MAX_TUBE_IN_PATH = 600;

/** The routes and the page behind the guard, under `basePath`. */
export async function createApp(context: Context, guard: Guard, routes: readonly Route[], basePath: string) {
  const app = Fastify({
    requestTimeout: REQUEST_MS,
    forceCloseConnections: true,
    // A URL that cannot be read never reaches the hooks.
    frameworkErrors: (error, request, reply) => void refuse(context, error, request, reply.headers(HEADERS)),
    routerOptions: { maxParamLength: MAX_TUBE_IN_PATH },
  });
  await app.register(fastifyWebsocket, { options: { maxPayload: MAX_MESSAGE_BYTES } });
  app.removeAllContentTypeParsers();
  // A route that takes a body reads it when it is ready to.
  app.addContentTypeParser('*', (_request, _body, done) => done(null));
  app.addHook('onRequest', (request, reply, done) => {
    reply.headers(HEADERS);
    guard.checkHost(request.headers);
    done();
  });
  app.setErrorHandler((error, request, reply) => refuse(context, error, request, reply));
  app.setNotFoundHandler((_request, reply) =>
    reply.code(404).send({ error: `no such route: ${basePath}/api/openapi.json lists them` }),
  );

  for (const entry of routes) {
    addRoute(app, basePath + entry.path, entry, guard, context.settings.readOnly);
    // A supervisor should not need to know the prefix.
    if (basePath && entry.path === '/healthz') addRoute(app, entry.path, entry, guard, true);
  }
  // The page's URLs are relative, so its own must end in a slash.
  if (basePath) for (const url of ['/', basePath]) app.get(url, (_request, reply) => reply.redirect(`${basePath}/`));
  await app.register(fastifyStatic, { root: WEB_ROOT, prefix: `${basePath}/`, cacheControl: false });
  await app.ready();
  return app;
}

function addRoute(app: FastifyInstance, url: string, entry: Route, guard: Guard, readOnly: boolean): void {
  const roles = new WeakMap<FastifyRequest, Role>();
  app.route({
    method: entry.method,
    url,
    exposeHeadRoute: entry.open ?? false,
    // Before the body is read, and before a WebSocket is accepted.
    async onRequest(request) {
      guard.checkOrigin(request.headers);
      if (!entry.open) roles.set(request, admit(entry, await roleAt(entry, request, guard), readOnly));
      if (request.ws && !entry.connect) throw new Refusal(400, 'this route is not a WebSocket');
      if (entry.connect) inputOf(entry, request);
      // Fastify refuses a content type that it cannot parse, and ours makes no difference.
      delete request.raw.headers['content-type'];
    },
    handler(request, reply) {
      if (!entry.handle) throw new Refusal(426, 'this route is a WebSocket');
      if (entry.status) reply.code(entry.status);
      return entry.handle({ input: inputOf(entry, request), request, reply });
    },
    ...(entry.connect && {
      wsHandler(socket, request) {
        guard.tieToSession(socket, request.headers);
        entry.connect?.(socket, inputOf(entry, request), roles.get(request) ?? 'viewer');
      },
    }),
  });
}

function roleAt({ tokenInQuery }: Route, request: FastifyRequest, guard: Guard): Promise<Role | null> {
  const { token } = request.query as { token?: unknown };
  return tokenInQuery && typeof token === 'string' ? guard.roleOfToken(token, request.ip) : guard.roleOf(request);
}

function admit({ method, passwords }: Route, role: Role | null, readOnly: boolean): Role {
  if (role === null) throw new Refusal(401, 'the panel needs its token: send `Authorization: Bearer TOKEN`');
  if (readOnly && method !== 'GET') throw new Refusal(403, 'the panel is read-only');
  if (role === 'viewer' && (method !== 'GET' || passwords)) {
    throw new Refusal(403, 'the view token allows no change and shows no password: use the one given as --token');
  }
  return role;
}

function refuse({ log }: Context, error: unknown, request: FastifyRequest, reply: FastifyReply): FastifyReply {
  const details = error instanceof Refusal ? error.details : {};
  const send = (status: number, message: string) =>
    reply
      .code(status)
      .removeHeader('content-disposition')
      .type('application/json')
      .send({ error: message, ...details });
  if (error instanceof Refusal) reply.headers(error.headers);
  if (error instanceof UsageError) return send(400, error.message);
  if (error instanceof SetupError) return send(503, error.message);
  if (sqliteCodeOf(error)) return send(503, `the history is not available: ${messageOf(error)}`);

  const status = error instanceof Error && 'statusCode' in error ? Number(error.statusCode) : 500;
  if (status === 401) reply.header('www-authenticate', 'Bearer');
  if (status < 500) return send(status, messageOf(error));
  log.error({ route: request.routeOptions.url }, `the panel failed to answer: ${messageOf(error)}`);
  return send(500, 'the panel failed to answer; its log says why');
}
