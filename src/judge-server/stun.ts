import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import type { Endpoint } from '../common/endpoint.js';

// RFC 8489: a binding request is answered with the address that it came from.
const HEADER_BYTES = 20;
const BINDING_REQUEST = 0x0001;
const BINDING_SUCCESS = 0x0101;
const MAGIC_COOKIE = 0x2112a442;
const XOR_MAPPED_ADDRESS = 0x0020;

const WILDCARDS = ['0.0.0.0', '::'];
/** Every 127.x.y.z is a local address, so a caller could ask for any number of them. */
const MOST_ADDRESSES = 256;

export interface Stun {
  /** Makes sure that a request to this local address is answered from it. */
  answerFrom(address: string): void;
  close(): void;
}

/**
 * A socket on all addresses answers from the one that the routes pick, and callers drop an answer from an address that
 * they did not ask. So each local address gets a socket of its own too.
 */
export async function startStun(endpoint: Endpoint, onRequest: (address: string) => void): Promise<Stun> {
  const isWildcard = WILDCARDS.includes(endpoint.host);
  const sockets = new Map([
    [endpoint.host, Promise.resolve<Socket | null>(await bind(endpoint, isWildcard, onRequest))],
  ]);
  let isClosed = false;
  const answerFrom = (address: string) => {
    const host = address.replace(/^::ffff:(?=\d+\.)/, '');
    if (!isWildcard || isClosed || host === '' || sockets.has(host) || sockets.size > MOST_ADDRESSES) return;
    // Where the system refuses, the socket on all addresses still answers.
    sockets.set(
      host,
      bind({ host, port: endpoint.port }, true, onRequest).catch(() => null),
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

async function bind(
  { host, port }: Endpoint,
  reuseAddr: boolean,
  onRequest: (address: string) => void,
): Promise<Socket> {
  const socket = createSocket({ type: isIPv6(host) ? 'udp6' : 'udp4', reuseAddr });
  socket.on('message', (request, from) => {
    if (!isBindingRequest(request) || from.port === 0) return;
    onRequest(from.address);
    socket.send(bindingSuccess(request, from), from.port, from.address, () => undefined);
  });
  try {
    await once(socket.bind(port, host), 'listening');
  } catch (error) {
    socket.close();
    throw error;
  }
  return socket;
}

function isBindingRequest(packet: Buffer): boolean {
  return (
    packet.length >= HEADER_BYTES &&
    packet.readUInt16BE(0) === BINDING_REQUEST &&
    packet.readUInt32BE(4) === MAGIC_COOKIE
  );
}

function bindingSuccess(request: Buffer, from: RemoteInfo): Buffer {
  const address = ipaddr.process(from.address).toByteArray();
  const cookieAndId = request.subarray(4, HEADER_BYTES);
  const reply = Buffer.alloc(HEADER_BYTES + 8 + address.length);
  reply.writeUInt16BE(BINDING_SUCCESS, 0);
  reply.writeUInt16BE(8 + address.length, 2);
  cookieAndId.copy(reply, 4);
  reply.writeUInt16BE(XOR_MAPPED_ADDRESS, 20);
  reply.writeUInt16BE(4 + address.length, 22);
  reply.writeUInt16BE(address.length === 4 ? 1 : 2, 24);
  reply.writeUInt16BE(from.port ^ (MAGIC_COOKIE >>> 16), 26);
  address.forEach((byte, index) => reply.writeUInt8(byte ^ cookieAndId.readUInt8(index), 28 + index));
  return reply;
}
