import { isIPv6, type Socket } from 'node:net';
import ipaddr from 'ipaddr.js';
import { peerOf } from './client-address.js';
import type { Range } from './trusted-ranges.js';

export interface Caps {
  inAll: number;
  perAddress: number;
}

/** A run has at most a few thousand checks open, and all of them may leave through one gateway. */
export const CAPS: Caps = { inAll: 16_384, perAddress: 8192 };

/**
 * Gives a function that counts each new connection. Over a cap, the oldest connection is closed and not the new one:
 * a check needs its connection for seconds, so callers who only hold theirs open cannot lock it out.
 */
export function connectionCounter(caps: Caps, reverseProxies: readonly Range[]): (socket: Socket) => void {
  const all = new Map<Socket, string>();
  const byCaller = new Map<string, Set<Socket>>();

  const forget = (socket: Socket) => {
    const caller = all.get(socket);
    if (caller === undefined) return;
    all.delete(socket);
    byCaller.get(caller)?.delete(socket);
    if (byCaller.get(caller)?.size === 0) byCaller.delete(caller);
  };
  const closeOldest = ([oldest]: Iterable<Socket>) => {
    if (oldest) forget(oldest.destroy());
  };

  return (socket) => {
    const address = peerOf(socket);
    const caller = networkOf(address);
    const own = byCaller.get(caller) ?? new Set();
    all.set(socket, caller);
    byCaller.set(caller, own.add(socket));
    socket.once('close', () => forget(socket));

    // A reverse proxy carries everyone's connections.
    if (own.size > caps.perAddress && !reverseProxies.some((holds) => holds(address))) closeOldest(own);
    if (all.size > caps.inAll) closeOldest(all.keys());
  };
}

/** Whoever has one IPv6 address has the whole /64 around it. */
function networkOf(address: string): string {
  return isIPv6(address) && ipaddr.isValid(address) ? ipaddr.parse(address).toByteArray().slice(0, 8).join() : address;
}
