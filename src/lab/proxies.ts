// Small real proxies for the demo. Each leaves from an address of its own, and reaches the lab's judge alone.
import http, { type IncomingMessage } from 'node:http';
import net, { type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { listen, type Listening } from '../common/listen.js';
import { Attempt } from '../proxy/attempt.js';
import { Wire } from '../proxy/wire.js';

export interface LabProxy {
  judge: Endpoint;
  exit: string;
}

export interface HttpHabits {
  addHeaders?: (request: IncomingMessage) => Record<string, string>;
  editHtml?: (html: string) => string;
}

const LOOPBACK = { host: '127.0.0.1', port: 0 };
const HANDSHAKE_MS = 60_000;

export function startHttpProxy(lab: LabProxy, { addHeaders, editHtml }: HttpHabits = {}): Promise<Listening> {
  const authority = formatEndpoint(lab.judge);
  const server = http.createServer((request, response) => {
    if (!request.url?.startsWith(`http://${authority}/`)) return void response.writeHead(403).end();
    const headers = { ...request.headers, ...addHeaders?.(request) };
    delete headers['proxy-connection'];

    const upstream = http.get(request.url, { headers, localAddress: lab.exit, agent: false }, (reply) => {
      const edit = reply.headers['content-type']?.startsWith('text/html') ? editHtml : undefined;
      if (!edit) return void reply.pipe(response.writeHead(reply.statusCode ?? 502, reply.headers));
      void reply.toArray().then(
        (chunks: Buffer[]) =>
          response.setHeader('content-type', 'text/html').end(edit(Buffer.concat(chunks).toString())),
        () => response.destroy(),
      );
    });
    upstream.on('error', () => response.destroy());
  });
  server.on('connect', (request, client) => {
    if (request.url === authority) splice(client, lab, 'HTTP/1.1 200 Connection established\r\n\r\n');
    else client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  return listen(server, LOOPBACK);
}

export function startSocks5Proxy(lab: LabProxy, login: { user: string; pass: string }): Promise<Listening> {
  const reply = (code: number) => Buffer.of(5, code, 0, 1, 0, 0, 0, 0, 0, 0);
  const serve = async (client: Socket, attempt: Attempt) => {
    const wire = new Wire(client, attempt);
    const counted = async () => wire.read((await wire.read(1)).readUInt8());
    if ((await wire.read(1))[0] !== 5 || !(await counted()).includes(2)) return void client.end(Buffer.of(5, 0xff));
    wire.write(Buffer.of(5, 2));

    await wire.read(1);
    const [user, pass] = [String(await counted()), String(await counted())];
    if (user !== login.user || pass !== login.pass) return void client.end(Buffer.of(1, 1));
    wire.write(Buffer.of(1, 0));

    const host = (await wire.read(4))[3] === 3 ? String(await counted()) : (await wire.read(4)).join('.');
    const port = (await wire.read(2)).readUInt16BE();
    if (host !== lab.judge.host || port !== lab.judge.port) return void client.end(reply(2));
    splice(wire.release(), lab, reply(0));
  };

  const server = net.createServer((client) => {
    const attempt = Attempt.start(HANDSHAKE_MS);
    client.on('close', () => attempt.end());
    serve(client, attempt).catch(() => client.destroy());
  });
  return listen(server, LOOPBACK);
}

function splice(client: Duplex, { judge, exit }: LabProxy, established: string | Buffer): void {
  const upstream = net.connect({ host: judge.host, port: judge.port, localAddress: exit }, () => {
    client.write(established);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('close', () => upstream.destroy());
}
