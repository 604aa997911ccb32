import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import type { Endpoint } from '../common/endpoint.js';

/** Gives the answer to a datagram, or null for none. */
export type Respond = (request: Buffer, from: RemoteInfo) => Buffer | null;

const WILDCARDS = ['0.0.0.0', '::'];
/** Every 127.x.y.z is a local address, so without a limit a caller could make us open any number of sockets. */
const MOST_ADDRESSES = 256;

export interface UdpServer {
  /** Makes sure that a request to this local address is answered from it. */
  answerFrom(address: string): void;
  close(): void;
}

/**
 * A socket on all addresses answers from the one that the routes pick, and callers drop an answer from an address that
 * they did not ask. So each local address gets a socket of its own too.
 */
export async function serveUdp(endpoint: Endpoint, respond: Respond): Promise<UdpServer> {
  const isWildcard = WILDCARDS.includes(endpoint.host);
  const sockets = new Map([[endpoint.host, Promise.resolve<Socket | null>(await bind(endpoint, isWildcard, respond))]]);
  let isClosed = false;
  const answerFrom = (address: string) => {
    const host = address.replace(/^::ffff:(?=\d+\.)/, '');
    if (!isWildcard || isClosed || host === '' || sockets.has(host) || sockets.size > MOST_ADDRESSES) return;
    // Where the system refuses, the socket on all addresses still answers.
    sockets.set(
      host,
      bind({ host, port: endpoint.port }, true, respond).catch(() => null),
    );
  };

  for (const { address, family } of Object.values(networkInterfaces()).flatMap((list) => list ?? []))
    if (family === 'IPv4' || endpoint.host === '::') answerFrom(address);
  await Promise.all(sockets.values());
  return {
    answerFrom,
    close() {
      isClosed = true;
      for (const binding of sockets.values()) void binding.then((socket) => socket?.close());
    },
  };
}

async function bind({ host, port }: Endpoint, reuseAddr: boolean, respond: Respond): Promise<Socket> {
  const socket = createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', reuseAddr });
  socket.on('message', (request, from) => {
    const answer = from.port === 0 ? null : respond(request, from);
    if (answer) socket.send(answer, from.port, from.address, () => undefined);
  });
  try {
    await once(socket.bind(port, host), 'listening');
  } catch (error) {
    socket.close();
    throw error;
  }
  return socket;
}
