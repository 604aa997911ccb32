import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { clip } from '../common/text.js';
import { GuessLimiter } from './guesses.js';
import { Refusal, type Role } from './route.js';

export interface GuardOptions {
  token: string | undefined;
  viewToken: string | undefined;
  /** The name that it listens under. Other programs may serve pages under it too, on other ports. */
  listenHost: string;
  /** Names that the panel may be reached under, beside that one, localhost and bare addresses. */
  hosts: readonly string[];
  basePath: string;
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

    const cookies = (headers.cookie ?? '').split(/; */).map((pair) => pair.split(/[=.]/));
    const [, until = '', signature = ''] = cookies.find(([name]) => name === cookieName(headers)) ?? [];
    if (!(Number(until) > Date.now() / 1000)) return null;
    return this.#guesses.attempt(ip, () => this.#roleWith((token) => same(signature, sign(until, token))));
  }

  async roleOfToken(text: string, ip: string): Promise<Role | null> {
    if (this.options.token === undefined) return 'owner';
    return this.#guesses.attempt(ip, () => this.#roleWith((token) => same(text, token)));
  }

  /** The Set-Cookie header that begins a session, or with null ends it. It is signed with the token, so it outlives a restart. */
  cookie(token: string | null, headers: IncomingHttpHeaders): string {
    const { origin } = headers;
    const until = String(Math.floor(Date.now() / 1000) + SESSION_SECONDS);
    return [
      `${cookieName(headers)}=${token === null ? '' : `${until}.${sign(until, token)}`}`,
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

function sign(until: string, token: string): string {
  return createHmac('sha256', token).update(`proxybus session ${until}`).digest('hex');
}

function same(a: string, b: string): boolean {
  const hash = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}
