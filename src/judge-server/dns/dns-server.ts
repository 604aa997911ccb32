import net, { type Socket } from 'node:net';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import { listen, type Listening } from '../../common/listen.js';
import { canonicalAddress } from '../../proxy/addresses.js';
import { serveUdp } from '../udp-server.js';
import { rateLimiter } from './rate-limit.js';
import type { Zone } from './zone.js';

const MOST_CONNECTIONS = 256;
const CONNECTION_MS = 10_000;
const MAX_QUERY_BYTES = 1024;

type Respond = (message: Buffer, from: string | undefined) => Buffer | null;

/** Serves a zone over UDP and TCP, on one port. */
export async function startDns(zone: Zone, at: Endpoint): Promise<Listening> {
  const mayAnswer = rateLimiter();
  const respond: Respond = (message, from = '') => {
    const address = canonicalAddress(from);
    return address && message.length <= MAX_QUERY_BYTES && mayAnswer(address) ? zone.answer(message, address) : null;
  };
  const server = net.createServer((socket) => serveStream(socket, respond));
  server.maxConnections = MOST_CONNECTIONS;
  const tcp = await listen(server, at);
  server.on('error', () => undefined);
  const udp = await serveUdp(tcp, (message, { address }) => respond(message, address)).catch(async (error: unknown) => {
    await tcp.close();
    throw new SetupError(`cannot serve DNS on UDP ${formatEndpoint(tcp)}: ${messageOf(error)}`);
  });
  return {
    ...tcp,
    close() {
      udp.close();
      return tcp.close();
    },
  };
}

/** Each message has its length in front. */
function serveStream(socket: Socket, respond: Respond): void {
  const deadline = setTimeout(() => socket.destroy(), CONNECTION_MS);
  socket.on('close', () => clearTimeout(deadline));
  let unread = Buffer.alloc(0);
  socket.on('data', (piece) => {
    unread = Buffer.concat([unread, piece]);
    while (unread.length >= 2 && unread.length >= 2 + unread.readUInt16BE()) {
      const end = 2 + unread.readUInt16BE();
      const answer = respond(unread.subarray(2, end), socket.remoteAddress);
      if (!answer) return void socket.destroy();
      socket.write(Buffer.concat([Buffer.of(answer.length >> 8, answer.length & 255), answer]));
      unread = unread.subarray(end);
    }
  });
}
