import http, { type IncomingMessage } from 'node:http';
import { isIPv6, type Socket } from 'node:net';
import { createSecureContext, TLSSocket, type SecureContext } from 'node:tls';
import { WebSocketServer } from 'ws';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import type { Listening } from '../common/listen.js';
import type { Place } from '../result/result.js';
import { TLS_GROUPS } from '../common/tls-groups.js';
import { answerer, type Answer } from './answer.js';
import { callerOf } from './client-address.js';
import { CAPS, connectionCounter, type Caps } from './caps.js';
import type { Certificate } from './certificate.js';
import { ConnectionTimer, DEADLINES, type Deadlines } from './deadlines.js';
import { startDns } from './dns/dns-server.js';
import { Zone } from './dns/zone.js';
import { openPorts } from './listeners.js';
import { parseRange, type Range } from './trusted-ranges.js';

export interface JudgeOptions {
  listen: Endpoint | readonly Endpoint[];
  certificate: Certificate;
  /** The addresses or ranges of reverse proxies whose forwarding headers name the caller. */
  trustProxy?: readonly string[];
  /** The zone to answer for. Each of its names gets the judge's `addresses`. */
  dns?: { zone: string; listen: Endpoint; addresses: readonly string[] };
  caps?: Partial<Caps>;
  deadlines?: Partial<Deadlines>;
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

/** Its `host`, `port` and URLs are those of the first endpoint. */
export interface RunningJudge extends Listening {
  url: string;
  tlsUrl: string;
  endpoints: readonly Endpoint[];
  dnsEndpoint: Endpoint | undefined;
  /** New connections get this certificate. Open ones go on. */
  useCertificate(certificate: Certificate): void;
}

const TLS_HANDSHAKE_BYTE = 0x16;

/** Our judge. Each port serves HTTP, TLS and, over UDP, STUN. */
export async function startJudge(options: JudgeOptions): Promise<RunningJudge> {
  const reverseProxies = (options.trustProxy ?? []).map(parseRange);
  const deadlines = { ...DEADLINES, ...options.deadlines };
  const count = connectionCounter({ ...CAPS, ...options.caps }, reverseProxies);
  const timers = new WeakMap<Socket, ConnectionTimer>();
  const zone = options.dns && new Zone(options.dns.zone, options.dns.addresses);
  let endpoints: readonly Endpoint[] = [];
  const ipv6At = (wanted: number) => {
    const host = endpoints.find(({ host, port }) => port === wanted && isIPv6(host))?.host;
    return host === '::' ? options.dns?.addresses.find(isIPv6) : host;
  };
  const web = webServer(options, answerer({ placeOf: options.placeOf, zone, ipv6At }), reverseProxies, timers);
  web.keepAliveTimeout = deadlines.requestMs;
  let secureContext = contextFor(options.certificate);

  const accept = (socket: Socket) => {
    count(socket);
    const timer = new ConnectionTimer(socket, deadlines);
    // Checkers test their own network with connections that they close at once.
    const drop = () => socket.destroy();
    socket.once('end', drop).once('data', (first) => {
      socket.off('end', drop).pause().unshift(first);
      const stream =
        first[0] === TLS_HANDSHAKE_BYTE
          ? new TLSSocket(socket, { isServer: true, secureContext, ALPNProtocols: ['http/1.1'] })
          : socket;
      timers.set(stream, timer);
      web.emit('connection', stream);
      process.nextTick(() => socket.resume());
    });
  };
  const ports = await openPorts([options.listen].flat(), accept, (address) =>
    options.onRequest?.({ address, part: 'stun' }),
  );
  ({ endpoints } = ports);
  const dns =
    options.dns &&
    zone &&
    (await startDns(zone, options.dns.listen).catch(async (error: unknown) => {
      await ports.close();
      throw error;
    }));

  let closing: Promise<void> | undefined;
  return {
    ...ports,
    dnsEndpoint: dns && { host: dns.host, port: dns.port },
    close: () => (closing ??= Promise.all([ports.close(), dns?.close()]).then(() => undefined)),
    url: `http://${formatEndpoint(ports)}/`,
    tlsUrl: `https://${formatEndpoint(ports)}/`,
    useCertificate: (certificate) => void (secureContext = contextFor(certificate)),
  };
}

function contextFor(certificate: Certificate): SecureContext {
  return createSecureContext({ ...certificate, ecdhCurve: TLS_GROUPS });
}

/** It listens nowhere: it is handed each connection, plain or decrypted. */
function webServer(
  { onRequest }: JudgeOptions,
  answer: Answer,
  reverseProxies: readonly Range[],
  timers: WeakMap<Socket, ConnectionTimer>,
): http.Server {
  const echoes = new WebSocketServer({ noServer: true, maxPayload: 1024, clientTracking: false });
  const report = (request: IncomingMessage, address: string, part: string) =>
    onRequest?.({ address, part, userAgent: request.headers['user-agent'] });

  const server = http.createServer((request, response) => {
    timers.get(request.socket)?.onRequest(response);
    const caller = callerOf(request, reverseProxies);
    report(request, caller.address, answer(request, response, caller));
  });
  return server.on('upgrade', (request, socket, head) => {
    timers.get(request.socket)?.onUpgrade();
    report(request, callerOf(request, reverseProxies).address, 'socket');
    echoes.handleUpgrade(request, socket, head, (client) => {
      client.on('error', () => client.terminate()).once('message', (data, binary) => client.send(data, { binary }));
    });
  });
}
