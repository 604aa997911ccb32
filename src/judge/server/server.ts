import { randomBytes } from 'node:crypto';
import http, { type IncomingMessage, type RequestListener } from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { WebSocketServer } from 'ws';
import { formatEndpoint, type Endpoint } from '../../common/endpoint.js';
import { messageOf, SetupError } from '../../common/errors.js';
import { listen, type Listening } from '../../common/listen.js';
import type { Place } from '../../result/result.js';
import { digest, EXIT_HEADER, SESSION_HEADER, signedJson } from '../signature.js';
import type { Certificate } from './certificate.js';
import { PARTS } from './page.js';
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
  /** `reply`, `page`, `script`, `image`, `socket` or `stun`. */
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
  const answer = answerer(options);
  const plain = http.createServer(answer);
  const secure = https.createServer(options.certificate, answer);
  const echoes = new WebSocketServer({ noServer: true, maxPayload: 1024, clientTracking: false });
  for (const server of [plain, secure]) {
    server.timeout = IDLE_MS;
    server.on('upgrade', (request, socket, head) => {
      options.onRequest?.({ address: callerOf(request), part: 'socket', userAgent: request.headers['user-agent'] });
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

function answerer({ placeOf, onRequest }: JudgeOptions): RequestListener {
  const secret = randomBytes(32).toString('hex');

  return (request, response) => {
    const address = callerOf(request);
    const target = request.url ?? '/';
    const query = new URLSearchParams(target.includes('?') ? target.slice(target.indexOf('?')) : '');
    const partName = query.get('part') ?? 'reply';
    onRequest?.({ address, part: partName, userAgent: request.headers['user-agent'] });
    response.setHeader('cache-control', 'no-store').setHeader('x-content-type-options', 'nosniff');

    const part = PARTS.get(partName);
    if (part) {
      response.setHeader('content-type', part.type).setHeader(EXIT_HEADER, address).end(part.body);
      return;
    }

    const session = query.get('session') ?? randomBytes(8).toString('hex');
    const key = digest(secret, session);
    if (!query.has('session')) response.setHeader(SESSION_HEADER, `${session}.${key}`);
    const reply = {
      origin: address,
      headers: headersOf(request),
      args: Object.fromEntries(query),
      ...placeOf?.(address),
      proxybus: { version: 1, stunPort: request.socket.localPort },
    };
    response.setHeader('content-type', 'application/json').end(signedJson(reply, key));
  };
}

function callerOf(request: IncomingMessage): string {
  return (request.socket.remoteAddress ?? '').replace(/^::ffff:(?=\d+\.)/, '');
}

/** `request.headers` drops repeats of some names, and any one of them may hold an address. */
function headersOf(request: IncomingMessage): Record<string, string> {
  return Object.fromEntries(
    Object.entries(request.headersDistinct).map(([name, values = []]) => [name, values.join(', ')]),
  );
}
