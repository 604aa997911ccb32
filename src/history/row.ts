// How a Result is found and summed up in the `proxies` table.
import { createHash } from 'node:crypto';
import { formatEndpoint } from '../common/endpoint.js';
import { proxyKey, SCHEMES, type Proxy, type Scheme } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';

export function keyOf(proxy: Proxy): Buffer {
  return digest(proxyKey(proxy));
}

export function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest().subarray(0, 16);
}

export function protocolBits(protocols: readonly Scheme[]): number {
  return protocols.reduce((bits, scheme) => bits | (1 << SCHEMES.indexOf(scheme)), 0);
}

/** What a search looks in. Never the password, which could otherwise be guessed letter by letter. */
export function wordsOf(result: Result): string {
  const exit = result.exitIp === result.host ? null : result.exitIp;
  return [formatEndpoint(result), result.user, exit, result.geo?.city].filter(Boolean).join(' ').toLowerCase();
}

export function parseResult(text: string): Result {
  return JSON.parse(text) as Result;
}
