// Recognises a server in front of a judge, and a judge that sees nothing but that server.
import { isIPv4 } from 'node:net';
import type { Target } from '../net/connection.js';
import { canonicalAddress, reachOf } from '../proxy/addresses.js';
import { CALLER_HEADERS, callerHeaderOf, callerIn } from './caller.js';
import type { DirectResponse } from './direct-request.js';
import { readReply, type Reading } from './read-reply.js';

export interface DirectReply {
  target: Target;
  response: DirectResponse;
  reading: Reading;
}

const REVERSE_PROXY_HEADERS = [
  'via',
  'cf-ray',
  'x-cache',
  'x-served-by',
  'x-amz-cf-id',
  'fly-request-id',
  'x-azure-ref',
];
const CDN_SERVER = /cloudflare|cloudfront|akamai|fastly|fly\/|vercel|awselb|cdn/i;
const OTHER_LOOPBACK = '127.0.0.254';

/** Whether a CDN or a balancer shows in a direct reply. */
export function isBehindReverseProxy({ response, reading }: DirectReply): boolean {
  return (
    [...CALLER_HEADERS, 'via', 'cdn-loop'].some((name) => reading.headers?.has(name)) ||
    REVERSE_PROXY_HEADERS.some((name) => response.headers.has(name)) ||
    CDN_SERVER.test(response.headers.get('server') ?? '')
  );
}

/** Our judge sends no `Server` header, and knows its own port, so a `Server` header or another port shows a reverse proxy. */
export function isOursBehindReverseProxy(reply: DirectReply, ownPort: unknown): boolean {
  const { target, response, reading } = reply;
  const renamed = reading.headers?.get('host') !== target.authority;
  return isBehindReverseProxy(reply) || renamed || response.headers.has('server') || ownPort !== target.port;
}

/**
 * Whether a judge reports its reverse proxy's address for every caller. `askFrom` sends a request from a local address.
 */
export async function seesOnlyItsReverseProxy(
  { response, reading }: DirectReply,
  askFrom: (localAddress: string) => Promise<DirectResponse>,
): Promise<boolean> {
  const origin = canonicalAddress(reading.origins[0] ?? '') ?? '';
  // On this machine, the reverse proxy and we have the same address. So ask again from another, where the system allows it.
  if (isIPv4(response.address) && isLoopback(response.address)) {
    const again = await askFrom(OTHER_LOOPBACK).catch(() => null);
    const seen = again && readReply(again.body.toString());
    if (seen) return seen.origins[0] !== OTHER_LOOPBACK;
  }
  if (callerHeaderOf(reading)) return callerIn(reading, reading).address !== origin || origin === response.address;
  if (origin === response.localAddress) return false;
  return (
    isLoopback(origin) ||
    origin === response.address ||
    (reachOf(origin) !== 'public' && reachOf(response.address) === 'public')
  );
}

function isLoopback(address: string): boolean {
  return address.startsWith('127.') || address === '::1';
}
