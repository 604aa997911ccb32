import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import type { WebSocket } from '@fastify/websocket';
import { clip } from '../common/text.js';
import { hasRunOut, SESSION_ID, type EndedSessions } from './ended-sessions.js';
import { GuessLimiter } from './wrong-tokens.js';
import { Refusal, type Role } from './api-route.js';

export interface GuardOptions {
  token: string | undefined;
  viewToken: string | undefined;
  /** The name that it listens under. Other programs may serve pages under it too, on other ports. */
  listenHost: string;
  /** Names that the panel may be reached under, beside that one, localhost and bare addresses. */
  hosts: readonly string[];
  basePath: string;
  /** Left out by a guard that gives no cookies. */
  ended?: EndedSessions;
}

/** What the guard reads of a request. */
interface Caller {
  ip: string;
  headers: IncomingHttpHeaders;
}

export const SECURITY_HEADERS = {
  // noVNC draws the remote cursor and some tiles from data: URLs.
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

const SESSION_SECONDS = 7 * 86_400;

/** Decides who may speak to the panel. */
export class Guard {
  readonly #hosts: readonly string[];
  readonly #guesses = new GuessLimiter();

  constructor(private readonly options: GuardOptions) {
    this.#hosts = options.hosts.map((name) => hostnameOf(name) ?? name);
  }

  /** Stops DNS rebinding: a page whose name was pointed at our address still sends that name. An IP address is safe. */
  checkHost({ host = '' }: IncomingHttpHeaders): void {
    const name = hostnameOf(host);
    const names = ['localhost', hostnameOf(this.options.listenHost), ...this.#hosts];
    if (name && (isIP(name) !== 0 || names.includes(name))) return;
    throw new Refusal(
      403,
      `the panel does not answer to "${clip(host, 80)}": start it with --allow-host and that name`,
    );
  }

  /** Browsers say which page a request comes from; other programs say nothing. */
  checkOrigin({ host = '', origin, 'sec-fetch-site': site = 'none' }: IncomingHttpHeaders): void {
    if (origin === undefined ? site === 'none' || site === 'same-origin' : this.#isOurs(origin, host)) return;
    throw new Refusal(403, "the panel answers no other site's pages; behind a proxy, start it with --allow-host");
  }

  /** The role that a request's token or cookie gives it. A forged cookie counts as a guess, as a wrong token does. */
  async roleOf({ ip, headers }: Caller): Promise<Role | null> {
    if (this.options.token === undefined) return 'owner';
    const bearer = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
    if (bearer !== undefined) return this.roleOfToken(Buffer.from(bearer, 'latin1').toString(), ip);

    const { id, signature } = cookieIn(headers);
    if (!id || hasRunOut(id) || (SESSION_ID.test(id) && this.options.ended?.has(id))) return null;
    return this.#guesses.attempt(ip, () =>
      this.#roleWith((token) => SESSION_ID.test(id) && same(signature, sign(id, token))),
    );
  }

  /** Ends the session of the request's cookie, if it is a real one. */
  async signOut({ ip, headers }: Caller): Promise<void> {
    const role = this.options.token && (await this.roleOf({ ip, headers: { ...headers, authorization: undefined } }));
    if (role) this.options.ended?.add(cookieIn(headers).id);
  }

  /** Closes a WebSocket when the session that opened it is signed out of. */
  tieToSession(socket: WebSocket, headers: IncomingHttpHeaders): void {
    const { id } = cookieIn(headers);
    if (!SESSION_ID.test(id)) return;
    const close = () => socket.terminate();
    this.options.ended?.once(id, close);
    socket.once('close', () => this.options.ended?.off(id, close));
  }

  async roleOfToken(text: string, ip: string): Promise<Role | null> {
    if (this.options.token === undefined) return 'owner';
    return this.#guesses.attempt(ip, () => this.#roleWith((token) => same(text, token)));
  }

  /** The Set-Cookie header that begins a session, or with null ends it. It is signed with the token, so it outlives a restart. */
  cookie(token: string | null, headers: IncomingHttpHeaders): string {
    const { origin } = headers;
    const id = `${Math.floor(Date.now() / 1000) + SESSION_SECONDS}-${randomBytes(12).toString('hex')}`;
    return [
      `${cookieName(headers)}=${token === null ? '' : `${id}.${sign(id, token)}`}`,
      `Max-Age=${token === null ? 0 : SESSION_SECONDS}`,
      `Path=${this.options.basePath}/`,
      'HttpOnly',
      'SameSite=Strict',
      ...(origin?.startsWith('https:') ? ['Secure'] : []),
    ].join('; ');
  }

  /** A reverse proxy may put its upstream's address in Host, and then only --allow-host knows the page's name. */
  #isOurs(origin: string, host: string): boolean {
    const page = URL.parse(origin);
    if (!page) return false;
    if (page.host === URL.parse(`${page.protocol}//${host}`)?.host) return true;
    return page.hostname !== hostnameOf(host) && this.#hosts.includes(page.hostname);
  }

  #roleWith(fits: (token: string) => boolean): Role | null {
    const { token, viewToken } = this.options;
    if (token !== undefined && fits(token)) return 'owner';
    return viewToken !== undefined && fits(viewToken) ? 'viewer' : null;
  }
}

export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

function hostnameOf(host: string): string | undefined {
  return /^[\w.:[\]-]+$/.test(host) ? URL.parse(`http://${host}`)?.hostname.replace(/^\[|\]$/g, '') : undefined;
}

/** Browsers send a cookie to every port of a host, so two panels on one host need different names. */
function cookieName({ host = '' }: IncomingHttpHeaders): string {
  return `proxybus-${/:(\d+)$/.exec(host)?.[1] ?? 'session'}`;
}

function cookieIn(headers: IncomingHttpHeaders): { id: string; signature: string } {
  const cookies = (headers.cookie ?? '').split(/; */).map((pair) => pair.split(/[=.]/));
  const [, id = '', signature = ''] = cookies.find(([name]) => name === cookieName(headers)) ?? [];
  return { id, signature };
}

function sign(id: string, token: string): string {
  return createHmac('sha256', token).update(`proxybus session ${id}`).digest('hex');
}

function same(a: string, b: string): boolean {
  const hash = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}
