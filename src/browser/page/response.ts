import type { CDPSession } from 'playwright-core';
import type { Failure, HttpResponse } from '../../net/facts.js';
import type { Ending } from '../driver.js';
import type { Exchange, Paused } from './exchange.js';
import type { Stopwatch } from './stopwatch.js';

export const MAX_BODY_BYTES = 256 * 1024;
const READ_BYTES = 64 * 1024;
const REDIRECTS = [301, 302, 303, 307, 308];
const WITHOUT_BODY = [204, 205, 304];

export interface Received extends Ending {
  /** An estimate of the response's size on the wire. */
  bytes: number;
}

/** Takes a paused response away from Chrome, and reads it. */
export async function receive(
  cdp: CDPSession,
  exchange: Exchange,
  paused: Paused,
  stopwatch: Stopwatch,
): Promise<Received> {
  const { responseStatusCode: status = 0, responseStatusText: statusText = '' } = paused;
  const early = headersOf(paused, {});
  // Chrome went to https:// by itself, because the judge's name is on its HSTS list. No request was made.
  if (early.has('non-authoritative-reason') && early.get('location') === exchange.url.replace(/^http:/, 'https:')) {
    return { reached: 'nothing', end: { kind: 'cancelled' }, bytes: 0 };
  }

  // Chrome does not show the body of a redirect.
  const hasBody = !WITHOUT_BODY.includes(status) && !(REDIRECTS.includes(status) && early.has('location'));
  const { body, failure } = hasBody ? await readBody(cdp, paused, stopwatch) : { body: Buffer.alloc(0), failure: null };
  const headers = headersOf(paused, exchange.rawHeaders);
  const response: HttpResponse = { kind: 'response', status, statusText, headers, body };
  const length = headers.has('transfer-encoding') ? NaN : Number(headers.get('content-length') ?? NaN);
  const compressed = (headers.get('content-encoding') ?? 'identity') !== 'identity';
  const bytes = sizeOf(headers) + (compressed && length ? length : body.length);

  if (failure) return { reached: 'response', end: failure, bytes };
  if (status === 407 && exchange.url.startsWith('https:')) {
    return { reached: 'greeting', end: { kind: 'connect-refused', response }, bytes };
  }
  // Chrome takes anything that is not HTTP for a body without a head, as in HTTP/0.9.
  if (headers.size === 0 && status === 200) {
    const text = body.toString('latin1', 0, 200);
    return { reached: 'tcp', end: { kind: 'other-protocol', expected: 'HTTP', text }, bytes };
  }
  // Chrome's stream ends in the same way whether the body is whole or not, and may lose what had arrived. No judge
  // sends an empty file. Any other cut without a Content-Length shows when the body is compared with the judge's.
  if (status === 200 && body.length === 0 && length !== 0) {
    return { reached: 'response', end: { kind: 'closed', bytes: sizeOf(headers) }, bytes };
  }
  const isCut = hasBody && !compressed && body.length < length;
  return { reached: 'response', end: isCut ? { kind: 'closed', bytes: body.length } : response, bytes };
}

export function isSuccess({ end }: Ending): boolean {
  return end.kind === 'response' && end.status >= 200 && end.status < 300;
}

/** Roughly what these headers and their first line take on the wire. */
export function sizeOf(headers: Iterable<[string, string]>): number {
  return [...headers].reduce(
    (sum, [name, value]) => sum + `${name}: ${value}\r\n`.length,
    'HTTP/1.1 200 OK\r\n\r\n'.length,
  );
}

async function readBody(
  cdp: CDPSession,
  { requestId }: Paused,
  stopwatch: Stopwatch,
): Promise<{ body: Buffer; failure: Failure | null }> {
  const { stream: handle } = await cdp.send('Fetch.takeResponseBodyAsStream', { requestId });
  let body = Buffer.alloc(0);
  for (;;) {
    const piece = await stopwatch.time(cdp.send('IO.read', { handle, size: READ_BYTES }));
    if (!piece) {
      return { body, failure: { kind: 'deadline', afterMs: Math.round(stopwatch.networkMs), bytes: body.length } };
    }
    body = Buffer.concat([body, Buffer.from(piece.data, piece.base64Encoded ? 'base64' : 'utf8')]);
    if (body.length > MAX_BODY_BYTES) return { body, failure: { kind: 'malformed', part: 'size' } };
    if (piece.eof) return { body, failure: null };
  }
}

function headersOf({ responseHeaders = [] }: Paused, raw: Record<string, string>): Map<string, string> {
  const headers = new Map<string, string>();
  for (const { name, value } of responseHeaders) {
    const earlier = headers.get(name.toLowerCase());
    headers.set(name.toLowerCase(), earlier === undefined ? value : `${earlier}\n${value}`);
  }
  for (const [name, value] of Object.entries(raw)) {
    if (!headers.has(name.toLowerCase())) headers.set(name.toLowerCase(), value);
  }
  return headers;
}
