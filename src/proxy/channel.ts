import { isIPv4 } from 'node:net';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import type { Attempt } from './attempt.js';
import { ProxyFailure } from './failure.js';
import { readHead, readResponse, requestText, type Head, type HttpResponse } from './http.js';
import type { Network, Opened } from './network.js';
import type { Proxy, Scheme } from './proxy.js';
import { socks4Connect, socks5Connect, socks5Greet } from './socks.js';
import type { Wire } from './wire.js';

export interface Target extends Endpoint {
  tls: boolean;
  /** The value of its Host header. */
  authority: string;
  /** What `host` resolved to for us. */
  address: string;
}

export interface HttpRequest {
  target: Target;
  path: string;
  headers: Record<string, string>;
}

export interface FetchOptions {
  /** Hand the request to an HTTP proxy, rather than ask it for a tunnel. */
  forward: boolean;
  /** Name the target to a SOCKS proxy the other way: by address for SOCKS5, by name for SOCKS4. */
  otherWay?: boolean;
}

/** One protocol on one proxy. Each request gets a connection of its own. */
export class Channel {
  /** Whether the peer has answered in this protocol. */
  spoke = false;
  /** Whether anything was sent whose answer waits on the target. */
  askedForTarget = false;
  /** Why the proxy's own TLS certificate does not verify. */
  distrust: string | null = null;

  constructor(
    private readonly network: Network,
    readonly proxy: Proxy & { scheme: Scheme },
    private readonly address: string,
    readonly attempt: Attempt,
    private spare?: Opened,
  ) {}

  get speaksHttp(): boolean {
    return this.proxy.scheme.startsWith('http');
  }

  /** Rejects with a ProxyFailure, or with another error if our side failed. */
  async fetch(
    request: HttpRequest,
    { forward, otherWay = false }: FetchOptions,
  ): Promise<HttpResponse & { latencyMs: number }> {
    const { spare } = this;
    this.spare = undefined;
    const startedAt = performance.now() - (spare?.connectMs ?? 0);
    const tcp =
      spare?.wire ?? (await this.network.connect(this.address, this.proxy.port, this.attempt).catch(openedBefore));
    if (spare) this.attempt.own(tcp);
    try {
      const wire = await this.#greet(tcp).catch(beforeTarget);
      this.askedForTarget = true;
      const response = forward ? await this.#forward(wire, request) : await this.#tunnel(wire, request, otherWay);
      return { ...response, latencyMs: Math.round(performance.now() - startedAt) };
    } finally {
      tcp.close();
    }
  }

  async #greet(tcp: Wire): Promise<Wire> {
    const { scheme, host } = this.proxy;
    if (scheme === 'socks5') await socks5Greet(tcp, this.proxy, this.#onSpoke);
    if (scheme !== 'https') return tcp;

    const { wire, distrust } = await tcp.secure(host, this.network.tls);
    this.#onSpoke();
    this.distrust = distrust;
    if (distrust && this.#login())
      throw new ProxyFailure('tls', `its certificate does not verify (${distrust}), so the login was not sent`);
    return wire;
  }

  async #forward(wire: Wire, { target, path, headers }: HttpRequest): Promise<HttpResponse> {
    wire.write(requestText('GET', `http://${target.authority}${path}`, { ...headers, ...this.#login() }));
    const response = await readResponse(wire, this.#onSpoke);
    this.#checkLogin(response);
    return response;
  }

  async #tunnel(wire: Wire, request: HttpRequest, otherWay: boolean): Promise<HttpResponse> {
    const { host, port, address, tls } = request.target;
    if (this.proxy.scheme === 'socks5') await socks5Connect(wire, { host: otherWay ? address : host, port });
    else if (this.speaksHttp) await this.#connect(wire, request);
    else
      await socks4Connect(
        wire,
        { host: otherWay || !isIPv4(address) ? host : address, port },
        this.proxy,
        this.#onSpoke,
      );

    if (tls && wire.unread.length > 0)
      throw new ProxyFailure('not-a-proxy', 'it answered by itself instead of opening a tunnel', { foreign: true });
    return fetchOn(wire, request, this.network).catch((error: unknown) => {
      // Bytes that are not HTTP, from inside a tunnel, may be the target's.
      throw error instanceof ProxyFailure && error.facts.certain
        ? new ProxyFailure(error.reason, error.message)
        : error;
    });
  }

  async #connect(wire: Wire, { target, headers }: HttpRequest): Promise<void> {
    const authority = formatEndpoint(target);
    wire.write(
      requestText('CONNECT', authority, {
        Host: authority,
        'User-Agent': headers['User-Agent'] ?? '',
        ...this.#login(),
      }),
    );
    const head = await readHead(wire, this.#onSpoke);
    this.#checkLogin(head);
    if (head.status >= 300) throw statusFailure(head, 'CONNECT');
  }

  #checkLogin({ status, headers }: Head): void {
    // tinyproxy answers a wrong login with 401.
    if (status !== 407 && !(status === 401 && (this.#login() || headers.has('proxy-authenticate')))) return;
    const detail = this.#login()
      ? `it rejected the login (HTTP ${status})`
      : 'it asks for a login, and the list gives none';
    throw new ProxyFailure('auth', detail, { certain: status === 407 });
  }

  #login(): Record<string, string> | null {
    const { user, pass } = this.proxy;
    if (user === null && pass === null) return null;
    return { 'Proxy-Authorization': `Basic ${Buffer.from(`${user ?? ''}:${pass ?? ''}`).toString('base64')}` };
  }

  readonly #onSpoke = (): void => {
    this.spoke = true;
  };
}

/** Sends a request on a wire that leads to the target, directly or through a tunnel. */
export async function fetchOn(
  wire: Wire,
  { target, path, headers }: HttpRequest,
  network: Network,
): Promise<HttpResponse> {
  const secured = target.tls ? await wire.secure(target.host, network.tls) : { wire, distrust: null };
  if (secured.distrust)
    throw new ProxyFailure('tls-intercepted', `the judge's certificate does not verify (${secured.distrust})`);
  secured.wire.write(requestText('GET', path, headers));
  return readResponse(secured.wire);
}

/** What a status other than success says about a proxy. */
export function statusFailure({ status, headers }: Head, method: 'GET' | 'CONNECT'): ProxyFailure {
  const answer = `it answered ${method} with HTTP ${status}`;
  // The target has no part in the answer to a CONNECT, unless it could not be reached.
  const certain = method === 'CONNECT';
  if (status === 429)
    return new ProxyFailure('judge', `${answer}: too many requests`, { retryAfterMs: retryAfterMs(headers) });
  if ([402, 403, 451].includes(status)) return new ProxyFailure('denied', answer, { certain });
  if (status === 408 || status === 504)
    return new ProxyFailure('timeout', `it could not reach the judge in time (HTTP ${status})`, { upstream: true });
  if (status >= 500 && ![501, 505, 511].includes(status))
    return new ProxyFailure('reset', `it could not reach the judge (HTTP ${status})`, { upstream: true });
  return new ProxyFailure('not-a-proxy', answer, { certain, foreign: !certain && (status < 400 || status === 511) });
}

/** From `Retry-After`, in seconds or as a date, or from ip-api's `X-Ttl`. */
export function retryAfterMs(headers: Head['headers']): number | undefined {
  const value = headers.get('retry-after') ?? headers.get('x-ttl') ?? '';
  const ms = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.max(0, ms);
}

function beforeTarget(error: unknown): never {
  throw error instanceof ProxyFailure
    ? new ProxyFailure(error.reason, error.message, { certain: error.reason !== 'timeout' })
    : error;
}

function openedBefore(error: unknown): never {
  throw error instanceof ProxyFailure && error.reason === 'refused'
    ? new ProxyFailure('reset', 'it refused a further connection')
    : error;
}
