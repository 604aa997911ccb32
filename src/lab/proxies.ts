// Small real proxies for the demo. Each leaves from an address of its own, and reaches the lab's judge alone.
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import net, { type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { listen, type Listening } from '../common/listen.js';

export interface LabProxy {
  judge: Endpoint;
  exit: string;
}

export interface HttpHabits {
  addHeaders?: (request: IncomingMessage) => Record<string, string>;
  editHtml?: (html: string) => string;
}

const LOOPBACK = { host: '127.0.0.1', port: 0 };
const IDLE_MS = 60_000;
/** RFC 1928 and RFC 1929. */
const SOCKS = {
  version: 5,
  login: 2,
  noMethod: 0xff,
  loginVersion: 1,
  connect: 1,
  ipv4: 1,
  name: 3,
  granted: 0,
  forbidden: 2,
  unknownCommand: 7,
};

/** What the demo's tampering proxy does to a page. The script's host is a reserved name, so nothing could load. */
export function addScript(html: string): string {
  return html.replace('</body>', '<script src="//ads.example/inject.js"></script></body>');
}

export function startHttpProxy(lab: LabProxy, { addHeaders, editHtml }: HttpHabits = {}): Promise<Listening> {
  const authority = formatEndpoint(lab.judge);
  const server = http.createServer((request, response) => {
    if (!request.url?.startsWith(`http://${authority}/`)) return void response.writeHead(403).end();
    const headers = { ...request.headers, ...addHeaders?.(request) };
    delete headers['proxy-connection'];
    delete headers['proxy-authorization'];

    const upstream = http.get(request.url, { headers, localAddress: lab.exit, agent: false }, (reply) => {
      passOn(reply, response, editHtml).catch(() => response.destroy());
    });
    response.on('close', () => upstream.destroy());
    upstream.on('error', () => response.destroy());
  });
  server.on('connect', (request, client) => {
    if (request.url === authority) splice(client, lab, 'HTTP/1.1 200 Connection established\r\n\r\n');
    else client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  return listen(server, LOOPBACK);
}

export function startSocks5Proxy(lab: LabProxy, login: { user: string; pass: string }): Promise<Listening> {
  const reply = (code: number) => Buffer.of(SOCKS.version, code, 0, SOCKS.ipv4, 0, 0, 0, 0, 0, 0);
  const serve = async (client: Socket) => {
    const readByte = async () => (await read(client, 1)).readUInt8();
    const readCounted = async () => read(client, await readByte());
    const offersLogin = (await readByte()) === SOCKS.version && (await readCounted()).includes(SOCKS.login);
    if (!offersLogin) return void client.end(Buffer.of(SOCKS.version, SOCKS.noMethod)).resume();
    client.write(Buffer.of(SOCKS.version, SOCKS.login));

    await readByte();
    const [user, pass] = [String(await readCounted()), String(await readCounted())];
    if (user !== login.user || pass !== login.pass) return void client.end(Buffer.of(SOCKS.loginVersion, 1)).resume();
    client.write(Buffer.of(SOCKS.loginVersion, SOCKS.granted));

    const [, command, , addressType] = await read(client, 4);
    if (command !== SOCKS.connect) return void client.end(reply(SOCKS.unknownCommand)).resume();
    const host = addressType === SOCKS.name ? String(await readCounted()) : (await read(client, 4)).join('.');
    const port = (await read(client, 2)).readUInt16BE();
    if (host !== lab.judge.host || port !== lab.judge.port) return void client.end(reply(SOCKS.forbidden)).resume();
    splice(client, lab, reply(SOCKS.granted));
  };

  const server = net.createServer((client) => {
    client.setTimeout(IDLE_MS, () => client.destroy());
    serve(client).catch(() => client.destroy());
  });
  return listen(server, LOOPBACK);
}

/** Only HTML is read as text. Every other body goes through byte for byte. */
async function passOn(
  reply: IncomingMessage,
  response: ServerResponse,
  editHtml: HttpHabits['editHtml'],
): Promise<void> {
  const status = reply.statusCode ?? 502;
  const headers = { ...reply.headers };
  // These describe the connection to the judge, not the one to the client.
  delete headers.connection;
  delete headers['keep-alive'];
  delete headers['transfer-encoding'];
  if (!editHtml || !headers['content-type']?.startsWith('text/html')) {
    return pipeline(reply, response.writeHead(status, headers));
  }
  const html = editHtml(await text(reply));
  response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(html) }).end(html);
}

/** Takes exactly `length` bytes, and leaves the rest in the socket. */
function read(socket: Socket, length: number): Promise<Buffer> {
  if (length === 0) return Promise.resolve(Buffer.alloc(0));
  return new Promise((resolve, reject) => {
    const onClose = () => reject(new Error('the client left during the handshake'));
    const take = () => {
      const bytes = socket.read(length) as Buffer | null;
      if (!bytes) return;
      socket.off('readable', take).off('close', onClose);
      if (bytes.length === length) resolve(bytes);
      else onClose();
    };
    socket.on('readable', take).on('close', onClose);
    take();
  });
}

function splice(client: Duplex, { judge, exit }: LabProxy, established: string | Buffer): void {
  const upstream = net.connect({ host: judge.host, port: judge.port, localAddress: exit }, () => {
    client.write(established);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('close', () => upstream.destroy());
}
