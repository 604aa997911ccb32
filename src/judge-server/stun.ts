import type { RemoteInfo } from 'node:dgram';
import ipaddr from 'ipaddr.js';
import type { Endpoint } from '../common/endpoint.js';
import { serveUdp, type UdpServer } from './udp-server.js';

// RFC 8489: a binding request is answered with the address that it came from.
const HEADER_BYTES = 20;
const BINDING_REQUEST = 0x0001;
const BINDING_SUCCESS = 0x0101;
const MAGIC_COOKIE = 0x2112a442;
const XOR_MAPPED_ADDRESS = 0x0020;

export function startStun(endpoint: Endpoint, onRequest: (address: string) => void): Promise<UdpServer> {
  return serveUdp(endpoint, (request, from) => {
    if (!isBindingRequest(request)) return null;
    onRequest(from.address);
    return bindingSuccess(request, from);
  });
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
