import { randomUUID } from 'node:crypto';
import type { HttpRequest, Target } from '../net/connection.js';
import type { OurJudge } from './baseline.js';
import { sitePath } from './protocol.js';

export interface JudgeRequest extends HttpRequest {
  /** A fresh random value, so that no stored reply can pass for an answer. */
  nonce: string;
}

/** What a request needs to know of its judge. */
export interface JudgeAddress {
  url: URL;
  target: Target;
  ours: OurJudge | null;
  /** Whether to send the link that a proxy might downgrade. */
  link: boolean;
}

/** The name of the request that every judge answers: who has called? All other names are parts. */
export const REPLY = 'reply';
/** httpbin's page that never changes. */
export const FIXED_PAGE = 'html';
/** It is only ever text in a query, and is never opened. */
export const BAIT_LINK = 'https://login.example/account';
const PAGES = ['page', 'missing', FIXED_PAGE];
export const USER_AGENT = 'Mozilla/5.0 (compatible; proxybus/0.1)';

export function requestFor({ url, target, ours, link }: JudgeAddress, asked: string): JudgeRequest {
  const nonce = randomUUID();
  const headers = {
    Host: target.authority,
    // Cloudflare's trace repeats nothing but the user agent.
    'User-Agent': USER_AGENT.replace(')', `; ${nonce})`),
    Accept: PAGES.includes(asked) ? 'text/html, */*' : '*/*',
    'Accept-Encoding': 'identity',
  };
  const file = asked === 'speed' ? ours?.speed?.file : ours?.site?.[asked];
  if (file) {
    const path = `${url.pathname.replace(/\/?$/, '/')}${sitePath(nonce, file)}${url.search}`;
    return { target, path, headers, nonce, expectedStatus: asked === 'missing' ? 404 : 200 };
  }

  // httpbin hides Via and X-Forwarded-For without show_env.
  const query = [`nonce=${nonce}`, ours?.session ? `session=${encodeURIComponent(ours.session)}` : 'show_env=1'];
  if (asked === REPLY && link) query.push(`next=${BAIT_LINK}`);
  if (asked !== REPLY && asked !== FIXED_PAGE) query.push(`part=${asked}`);
  const pathname = asked === FIXED_PAGE ? url.pathname.replace(/[^/]*$/, FIXED_PAGE) : url.pathname;
  return { target, path: `${pathname}${url.search}${url.search ? '&' : '?'}${query.join('&')}`, headers, nonce };
}

/** The same request, for the judge under another name or address. Under TLS its certificate is still checked by its own name. */
export function sentTo(request: JudgeRequest, other: Target): JudgeRequest {
  return {
    ...request,
    target: other.tls ? request.target : other,
    headers: { ...request.headers, Host: other.authority },
  };
}

export function urlOf({ target, path }: HttpRequest): string {
  return `${target.tls ? 'https' : 'http'}://${target.authority}${path}`;
}
