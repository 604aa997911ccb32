// Only Memcached's text protocol can list keys, and memjs speaks the binary one.
import { connect } from 'node:net';
import { unescape } from 'node:querystring';
import { createInterface } from 'node:readline';
import type { Endpoint } from '../common/endpoint.js';

const DEADLINE_MS = 10_000;

/** The keys with this prefix. They are fewer, or none, if the server is busy, slow, or lists no keys. */
export async function keysOn({ host, port }: Endpoint, prefix: string): Promise<string[]> {
  const socket = connect({ host, port, signal: AbortSignal.timeout(DEADLINE_MS) });
  socket.write('lru_crawler metadump hash\r\n');
  const keys = [];
  try {
    for await (const line of createInterface({ input: socket, crlfDelay: Infinity })) {
      const key = /^key=(\S+)/.exec(line)?.[1];
      if (key === undefined) break;
      if (unescape(key).startsWith(prefix)) keys.push(unescape(key));
    }
  } catch {
    // The keys that were not listed expire in their own time.
  } finally {
    socket.destroy();
  }
  return keys;
}
