// What our HTTP requests share, whether they go to a judge, a list's server or an alert's address.
import { unescape } from 'node:querystring';
import { codeOf } from './errors.js';

const MAX_RETRY_AFTER_MS = 86_400_000;

/** `fetch` refuses a URL with a login in it, so that moves into a header. */
export function withoutLogin(location: string | URL): { url: URL; headers: Record<string, string> } {
  const url = new URL(location);
  const login = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`).toString('base64');
  const headers: Record<string, string> = url.username || url.password ? { authorization: `Basic ${login}` } : {};
  url.username = url.password = '';
  return { url, headers };
}

/** The wait that a server asks for, in seconds or as a date. It is held to a day. */
export function retryAfterMs(given: unknown): number | undefined {
  if (typeof given !== 'string' && typeof given !== 'number') return undefined;
  const ms = /^\d+(\.\d+)?$/.test(String(given)) ? Number(given) * 1000 : Date.parse(String(given)) - Date.now();
  return Number.isNaN(ms) ? undefined : Math.min(MAX_RETRY_AFTER_MS, Math.max(0, ms));
}

/** Only the code is passed on, because a message may quote the URL. */
export function describeFetchError(error: unknown): string {
  const code = codeOf(error instanceof Error ? error.cause : undefined);
  return code === undefined ? 'the request failed' : `the request failed (${code})`;
}

/** Whether `fetch` can send it. Its own refusal would quote the value. */
export function isHeader(name: string, value: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(name) && /^[\t\x20-\x7e\x80-\xff]*$/.test(value);
}
