import http, { type RequestListener } from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { WebSocketServer } from 'ws';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import { listen, type Listening } from '../../common/listen.js';
import type { Place } from '../../result/result.js';
import { answerer } from './answer.js';
import { callerOf } from './caller.js';
import type { Certificate } from './certificate.js';
import { startStun } from './stun.js';

export interface JudgeOptions {
  listen: Endpoint;
  certificate: Certificate;
  /** Places to report for addresses that no database knows, such as a lab's. */
  placeOf?: (address: string) => Place | undefined;
  onRequest?: (request: JudgeRequest) => void;
}

export interface JudgeRequest {
  address: string;
  /** `reply`, `page`, `script`, `image`, `socket`, `stun`, `speed`, or a part of the test site, such as `site:page`. */
  part: string;
  userAgent?: string;
}

export interface RunningJudge extends Listening {
  url: string;
  tlsUrl: string;
}

const TLS_HANDSHAKE_BYTE = 0x16;
const IDLE_MS = 30_000;

/** Our judge. One port number serves HTTP, TLS and, over UDP, STUN. */
export async function startJudge(options: JudgeOptions): Promise<RunningJudge> {
  const respond = answerer(options.placeOf);
  const answer: RequestListener = (request, response) => {
    const caller = callerOf(request);
    const part = respond(request, response, caller);
    options.onRequest?.({ address: caller.address, part, userAgent: request.headers['user-agent'] });
  };
  const plain = http.createServer(answer);
  const secure = https.createServer(options.certificate, answer);
  const echoes = new WebSocketServer({ noServer: true, maxPayload: 1024, clientTracking: false });
  for (const server of [plain, secure]) {
    server.timeout = IDLE_MS;
    server.keepAliveTimeout = IDLE_MS;
    server.on('upgrade', (request, socket, head) => {
      options.onRequest?.({
        address: callerOf(request).address,
        part: 'socket',
        userAgent: request.headers['user-agent'],
      });
      echoes.handleUpgrade(request, socket, head, (client) => {
        setTimeout(() => client.terminate(), IDLE_MS).unref();
        client.on('error', () => client.terminate()).once('message', (data, binary) => client.send(data, { binary }));
      });
    });
  }

  const front = net.createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    const drop = () => socket.destroy();
    socket.setTimeout(IDLE_MS, drop).once('end', drop);
    socket.once('data', (first) => {
      socket.off('end', drop).pause().unshift(first);
      (first[0] === TLS_HANDSHAKE_BYTE ? secure : plain).emit('connection', socket);
      process.nextTick(() => socket.resume());
    });
  });
  const tcp = await listen(front, options.listen);
  const udp = await startStun(tcp, (address) => options.onRequest?.({ address, part: 'stun' })).catch(
    async (error: unknown) => {
      await tcp.close();
      throw new SetupError(`cannot serve STUN on UDP port ${tcp.port}: ${messageOf(error)}`);
    },
  );

  let closing: Promise<void> | undefined;
  return {
    host: tcp.host,
    port: tcp.port,
    url: `http://${formatEndpoint(tcp)}/`,
    tlsUrl: `https://${formatEndpoint(tcp)}/`,
    close: () => (closing ??= tcp.close().then(() => void udp.close())),
  };
}
