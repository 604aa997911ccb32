// Not `proxy-chain`: a verdict needs the cause of each failure at the proxy, and TLS must verify before a login is sent.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import type { SecureContext } from 'node:tls';
import { formatEndpoint } from '../../common/endpoint.js';
import { toError } from '../../common/errors.js';
import { listen } from '../../common/listen.js';
import type { PageFailure, Visit } from '../driver.js';
import { failureOf, PageError } from '../probe/failures.js';
import type { Login, Route } from '../route.js';
import { askForTunnel, basic, loginRefusal, send } from './http.js';
import { dial, upstreamFor, type Upstream } from './upstream.js';

export interface RelayAddress {
  /** Where Chrome reaches us. */
  host: string;
  /** Where we listen. */
  bind: string;
}

export interface RelayOptions {
  address: () => Promise<RelayAddress>;
  trust: () => SecureContext;
}

export interface Relay {
  route: Route;
  /** The true cause of a failure, of which Chrome saw only the relay's side. Throws if the cause is ours. */
  explain(failure: PageFailure): PageFailure;
  close(): Promise<void>;
}

const CHALLENGE = 'Basic realm="proxybus relay"';

/** An HTTP proxy for one visit. It takes only its own random login, and reaches only the judge, through the proxy. */
export async function startRelay(visit: Visit, login: Login | null, options: RelayOptions): Promise<Relay> {
  const url = new URL(visit.url);
  const ownLogin = { user: 'proxybus', pass: randomBytes(24).toString('hex') };
  const upstream = upstreamFor(visit, login, options.trust);
  let used = false;
  let cause: Error | undefined;

  const refusal = (request: IncomingMessage, forJudge: boolean) => {
    if (!matches(request.headers['proxy-authorization'] ?? '', basic(ownLogin))) return 407;
    used = true;
    return forJudge ? null : 403;
  };
  const giveUp = (client: Duplex | ServerResponse) => (error: unknown) => {
    cause ??= toError(error);
    client.destroy();
  };

  const server = http.createServer((request, response) => {
    const status = refusal(request, url.protocol === 'http:' && Boolean(request.url?.startsWith(`${url.origin}/`)));
    if (status) response.writeHead(status, { 'proxy-authenticate': CHALLENGE, 'content-length': 0 }).end();
    else forward(request, response, upstream).catch(giveUp(response));
  });
  server.on('connect', (request, client) => {
    const status = refusal(request, request.url === formatEndpoint(upstream.judge));
    if (status)
      client.end(`HTTP/1.1 ${status} Refused\r\nproxy-authenticate: ${CHALLENGE}\r\nconnection: close\r\n\r\n`);
    else tunnel(request, client, upstream).catch(giveUp(client));
  });

  const { host, bind } = await options.address();
  const listening = await listen(server, { host: bind, port: 0 });
  const route: Route = { scheme: 'http', host, port: listening.port, login: ownLogin };
  return {
    route,
    explain(failure) {
      if (!used) throw new Error(`Chrome did not reach our relay at ${formatEndpoint(route)}: check --relay-host`);
      if (!cause || failure.reason === 'tampered') return failure;
      if (cause instanceof PageError) return failureOf(cause);
      throw cause;
    },
    async close() {
      await listening.close();
      for (const attempt of upstream.attempts) attempt.end();
    },
  };
}

async function forward(request: IncomingMessage, response: ServerResponse, upstream: Upstream): Promise<void> {
  const socket = await dial(upstream);
  const toProxy = upstream.visit.proxy.scheme === 'https';
  const path = toProxy ? request.url : request.url?.slice(new URL(upstream.visit.url).origin.length);
  const answer = await send(socket, { path, headers: headersFor(request, upstream) });
  // Passing a 407 on would have Chrome offer the relay's login again.
  const refusal = loginRefusal(answer.statusCode, toProxy ? upstream.login : null);
  if (refusal) throw refusal;
  response.writeHead(answer.statusCode ?? 502, answer.rawHeaders);
  answer.on('error', () => response.destroy()).pipe(response);
}

async function tunnel(request: IncomingMessage, client: Duplex, upstream: Upstream): Promise<void> {
  const socket = await dial(upstream);
  if (upstream.visit.proxy.scheme === 'https') await askForTunnel(socket, upstream, headersFor(request, upstream));
  client.write('HTTP/1.1 200 OK\r\n\r\n');
  socket.on('close', () => client.end());
  client.pipe(socket).pipe(client);
}

function headersFor(request: IncomingMessage, { visit, login }: Upstream): http.OutgoingHttpHeaders {
  const headers = Object.entries(request.headers).filter(([name]) => !name.startsWith('proxy-'));
  if (login && visit.proxy.scheme === 'https') headers.push(['proxy-authorization', basic(login)]);
  return Object.fromEntries(headers);
}

function matches(given: string, wanted: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(wanted)];
  return a.length === b.length && timingSafeEqual(a, b);
}
