import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';
import { clip } from '../common/text.js';
import { Refusal } from './route.js';

export interface GuardOptions {
  token: string | undefined;
  /** The name that it listens under. Other programs may serve pages under it too, on other ports. */
  listenHost: string;
  /** Names that the panel may be reached under, beside that one, localhost and bare addresses. */
  hosts: readonly string[];
  basePath: string;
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
  /** Cookies ignore ports, so panels with different tokens on one host need different names. */
  readonly #cookie: string;

  constructor(private readonly options: GuardOptions) {
    this.#hosts = options.hosts.map((name) => hostnameOf(name) ?? name);
    this.#cookie = `proxybus-${this.#sign('name').slice(0, 2)}`;
  }

  /** A page that points its own name at our address still sends that name. A bare address cannot be pointed anywhere. */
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

  isSignedIn({ authorization = '', cookie = '' }: IncomingHttpHeaders): boolean {
    if (this.options.token === undefined) return true;
    const bearer = /^Bearer +(.+)$/i.exec(authorization)?.[1];
    if (bearer !== undefined) return this.isToken(Buffer.from(bearer, 'latin1').toString());
    return cookie.split(/; */).some((pair) => {
      const [name, until = '', signature = ''] = pair.split(/[=.]/);
      return name === this.#cookie && Number(until) > Date.now() / 1000 && same(signature, this.#sign(until));
    });
  }

  isToken(text: string): boolean {
    return this.options.token === undefined || same(text, this.options.token);
  }

  /** The Set-Cookie header that begins or ends a session. It is signed with the token, so it outlives a restart. */
  cookie(signedIn: boolean, { origin }: IncomingHttpHeaders): string {
    const until = String(Math.floor(Date.now() / 1000) + SESSION_SECONDS);
    return [
      `${this.#cookie}=${signedIn ? `${until}.${this.#sign(until)}` : ''}`,
      `Max-Age=${signedIn ? SESSION_SECONDS : 0}`,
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

  #sign(text: string): string {
    return createHmac('sha256', this.options.token ?? '')
      .update(`proxybus session ${text}`)
      .digest('hex');
  }
}

export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIP(host) === 4 && host.startsWith('127.'));
}

function hostnameOf(host: string): string | undefined {
  return /^[\w.:[\]-]+$/.test(host) ? URL.parse(`http://${host}`)?.hostname.replace(/^\[|\]$/g, '') : undefined;
}

function same(a: string, b: string): boolean {
  const hash = (text: string) => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(a), hash(b));
}
