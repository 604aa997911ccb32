// The `proxy-chain` package would not do here. A verdict needs the cause of each failure at the proxy, and a TLS
// proxy's certificate must be verified before its login is sent.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { within } from '../../common/async.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { listen, type Listening } from '../../common/listen.js';
import type { Target } from '../../net/connection.js';
import type { Ending, Visit } from '../driver.js';
import { isSuccess } from '../page/response.js';
import type { ProxyServer, Route } from './route.js';
import type { Upstream } from './upstream.js';

export interface RelayAddress {
  /** Where Chrome reaches us. */
  host: string;
  /** Where we listen. */
  bind: string;
}

const SETTLE_MS = 1000;
const CHALLENGE = 'Basic realm="proxybus relay"';
const OWN_HEADERS = { 'content-length': 0, 'proxy-authenticate': CHALLENGE };

/**
 * An HTTP proxy for one visit. It takes only its own random login, and reaches only the visit's judges, through the
 * proxy. Chrome learns only whether a plain request or a tunnel succeeded: `explain` gives what the proxy answered.
 */
export class Relay implements Route {
  readonly login = { user: 'proxybus', pass: randomBytes(24).toString('hex') };
  readonly server: ProxyServer;
  #used = false;
  /** How the latest request or tunnel ended at the proxy. It gives null for a tunnel that opened. */
  #latest: Promise<Ending | null> | null = null;

  private constructor(
    private readonly targets: Target[],
    private readonly upstream: Upstream,
    private readonly listening: Listening,
    host: string,
  ) {
    this.server = { scheme: 'http', host, port: listening.port };
  }

  static async start({ targets }: Visit, upstream: Upstream, { host, bind }: RelayAddress): Promise<Relay> {
    const server = http.createServer();
    const relay = new Relay(targets, upstream, await listen(server, { host: bind, port: 0 }), host);
    // An unexpected error reaches the visit through `explain`.
    server.on('request', (request, response) => void relay.#forward(request, response).catch(() => response.destroy()));
    server.on('connect', (request, client) => void relay.#tunnel(request, client).catch(() => client.destroy()));
    return relay;
  }

  get bytes(): number {
    return this.upstream.bytes;
  }

  async explain(target: Target, seen: Ending): Promise<Ending> {
    if (seen.end.kind === 'cancelled') return seen;
    if (!this.#used || (seen.reached === 'nothing' && seen.end.kind === 'errno')) {
      throw new Error(`Chrome did not reach our relay at ${formatEndpoint(this.server)}: check --relay-host`);
    }
    const latest = this.#latest;
    this.#latest = null;
    if (seen.end.kind === 'deadline') return { ...seen, reached: this.upstream.hangUp() };
    // If the proxy has not answered yet, what failed was Chrome's connection to the relay.
    const known = latest && (await within(SETTLE_MS, latest, undefined));
    if (known === undefined) throw new Error('Chrome lost its connection to our relay');
    if (known) return known;
    if (seen.end.kind !== 'bad-certificate') return seen;

    // Chrome does not show a certificate that it refuses.
    const ours = await this.upstream.tryHandshake(target);
    return ours?.end.kind === 'bad-certificate' ? ours : seen;
  }

  close(): Promise<void> {
    this.upstream.hangUp();
    return this.listening.close();
  }

  async #forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const answer = (status: number) => response.writeHead(status, OWN_HEADERS).end();
    const url = request.url ?? '';
    const target = this.targets.find(({ tls, authority }) => !tls && url.startsWith(`http://${authority}/`));
    if (!this.#isAuthorized(request)) return void answer(407);
    if (!target) return void answer(403);

    const fetching = this.upstream.get(target, url.slice(`http://${target.authority}`.length), headersOf(request));
    this.#latest = fetching;
    answer(isSuccess(await fetching) ? 200 : 502);
  }

  async #tunnel(request: IncomingMessage, client: Duplex): Promise<void> {
    const refuse = (status: number) =>
      client.end(`HTTP/1.1 ${status} Refused\r\nproxy-authenticate: ${CHALLENGE}\r\nconnection: close\r\n\r\n`);
    const target = this.targets.find((candidate) => formatEndpoint(candidate) === request.url);
    if (!this.#isAuthorized(request)) return void refuse(407);
    if (!target) return void refuse(403);

    this.#latest = this.upstream.tunnel(target, request.headers['user-agent']).then((outcome) => {
      if (!('socket' in outcome)) return outcome;
      splice(client, outcome.socket);
      return null;
    });
    if (await this.#latest) refuse(502);
  }

  #isAuthorized({ headers }: IncomingMessage): boolean {
    const given = Buffer.from(headers['proxy-authorization'] ?? '');
    const wanted = Buffer.from(`Basic ${btoa(`${this.login.user}:${this.login.pass}`)}`);
    const authorized = given.length === wanted.length && timingSafeEqual(given, wanted);
    this.#used ||= authorized;
    return authorized;
  }
}

function splice(client: Duplex, socket: Duplex): void {
  client.write('HTTP/1.1 200 OK\r\n\r\n');
  client.on('close', () => socket.destroy());
  socket.on('close', () => client.end());
  client.pipe(socket).pipe(client);
}

/** Chrome's own headers, as it spelled them, without those meant for the relay. We cannot unpack zstd. */
function headersOf({ rawHeaders }: IncomingMessage): Record<string, string> {
  const headers: Record<string, string> = {};
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const [name = '', value = ''] = rawHeaders.slice(at, at + 2);
    if (/^proxy-/i.test(name)) continue;
    headers[name] = /^accept-encoding$/i.test(name) ? value.replace(', zstd', '') : value;
  }
  return headers;
}
