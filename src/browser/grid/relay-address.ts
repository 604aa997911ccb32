import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { RelayAddress } from '../route/relay.js';

/** Where the grid's nodes reach our relay: at `relayHost`, else at the address from which we reach the grid. */
export async function relayAddress(gridUrl: string, relayHost: string | undefined): Promise<RelayAddress> {
  if (relayHost) return { host: relayHost, bind: (await isOurs(relayHost)) ? relayHost : '0.0.0.0' };

  const { hostname, port } = new URL(gridUrl);
  const grid = await lookup(hostname.replace(/^\[|\]$/g, ''), { verbatim: false });
  // Connecting a UDP socket picks a route and sends nothing.
  const socket = createSocket(grid.family === 6 ? 'udp6' : 'udp4');
  try {
    socket.connect(Number(port) || 80, grid.address);
    await once(socket, 'connect');
    const { address } = socket.address();
    return { host: address, bind: address };
  } finally {
    socket.close();
  }
}

/** False for a name that only the nodes know, or an address that is forwarded to us. */
export async function isOurs(host: string): Promise<boolean> {
  const socket = createSocket(host.includes(':') ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(0, host), 'listening');
    return true;
  } catch {
    return false;
  } finally {
    socket.close();
  }
}
