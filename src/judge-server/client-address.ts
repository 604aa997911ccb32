import type { IncomingMessage } from 'node:http';
import { isIP, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';
import type { Announcement } from '../judge/protocol.js';
import type { Range } from './trusted-ranges.js';

/** Who sent a request, and the headers that they sent. */
export interface Caller {
  address: string;
  headers: Record<string, string>;
  front?: Announcement['front'];
}

/** A reverse proxy names its caller in the last entry of one of these. The first that holds an address is believed. */
const CALLER_HEADERS = ['x-forwarded-for', 'forwarded', 'x-real-ip'];
/** With these, a reverse proxy says how it was called itself. */
const REVERSE_PROXY_HEADERS = /^x-forwarded-(proto|scheme|ssl|host|port|server|prefix)$/;

/**
 * Behind a trusted reverse proxy, the caller is the one that it names, and its entries are taken out of the headers.
 * Entries that a proxy wrote stay, since they are what a check looks for. Each range vouches for one hop only, so a
 * proxy that happens to lie in the same range cannot name an exit of its choice.
 */
export function callerOf(request: IncomingMessage, trusted: readonly Range[]): Caller {
  // `request.headers` drops repeats of some names, and any one of them may hold an address.
  const headers = Object.fromEntries(
    Object.entries(request.headersDistinct).map(([name, values = []]) => [name, values.join(', ')]),
  );
  let caller: Caller = { address: peerOf(request.socket), headers };
  let unused = trusted;
  for (;;) {
    const range = unused.find((holds) => holds(caller.address));
    if (!range) return caller;
    const named = namedBy(caller);
    if (!named) return { front: 'unnamed', ...caller };
    caller = named;
    unused = unused.filter((other) => other !== range);
  }
}

export function peerOf(socket: Socket): string {
  return (socket.remoteAddress ?? '').replace(/^::ffff:(?=\d+\.)/, '');
}

function namedBy({ headers }: Caller): Caller | null {
  const address = CALLER_HEADERS.map((name) => lastAddressIn(headers[name] ?? '')).find((found) => found !== null);
  if (!address) return null;

  const shown = Object.entries(headers).flatMap(([name, value]): [string, string][] => {
    if (REVERSE_PROXY_HEADERS.test(name)) return [];
    if (!CALLER_HEADERS.includes(name) || lastAddressIn(value) !== address) return [[name, value]];
    const earlier = value.split(',').slice(0, -1).join(',');
    return earlier ? [[name, earlier]] : [];
  });
  return { address, headers: Object.fromEntries(shown), front: 'trusted' };
}

/** Reads `192.0.2.1`, `192.0.2.1:5123` and `for="[2001:db8::1]:5123";proto=http`. */
function lastAddressIn(list: string): string | null {
  const entry = list.slice(list.lastIndexOf(',') + 1).trim();
  const node = /(?:^|;) ?for="?([^";]*)/i.exec(entry)?.[1] ?? entry;
  const bare = node.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2');
  return isIP(bare) && ipaddr.isValid(bare) ? ipaddr.process(bare).toString() : null;
}
