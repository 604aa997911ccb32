// Peers that misbehave, or behave in ways that no packaged server does.
import http from 'node:http';
import net from 'node:net';
import tls from 'node:tls';
import { listen } from '../../src/common/listen.js';

async function serve(server, host = '127.0.0.1', port = 0) {
  const running = { ...(await listen(server, { host, port })), connections: 0, address: '', server };
  running.address = `${host.includes(':') ? `[${host}]` : host}:${running.port}`;
  server.on('connection', () => running.connections++);
  return running;
}

export function rawServer(onSocket, { host = '127.0.0.1', port = 0 } = {}) {
  return serve(net.createServer(onSocket), host, port);
}

/** Calls `respond` when the first bytes arrive. */
export function answering(respond) {
  return rawServer((socket) => socket.once('data', (first) => respond(socket, first)));
}

export function webServer(handler, { host = '127.0.0.1', port = 0 } = {}) {
  return serve(http.createServer(handler), host, port);
}

export function tlsServer(certificate, inner) {
  return serve(tls.createServer(certificate, (socket) => inner.emit('connection', socket)));
}

/** Writes `piece` for as long as the peer reads. */
export function flood(socket, piece) {
  const pump = () => {
    while (!socket.destroyed && socket.write(piece));
  };
  socket.on('drain', pump);
  pump();
}

export function drip(socket, piece) {
  const timer = setInterval(() => socket.write(piece), 100);
  socket.on('close', () => clearInterval(timer));
}

export function splice(client, host, port, exit, established, refusal) {
  const upstream = net.connect({ host, port, localAddress: exit }, () => {
    client.write(established);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.end(refusal));
  client.on('close', () => upstream.destroy());
}

/**
 * An HTTP proxy with habits. `exit` is an address or a function that gives one. `onGet` and `onConnect` take a request
 * over. `edit` gets `{ status, headers, body }` and changes it, or sends its own reply and returns false.
 */
export function httpProxyServer({
  exit,
  login = undefined,
  headers = {},
  onGet = undefined,
  onConnect = undefined,
  edit = undefined,
}) {
  const nextExit = () => (typeof exit === 'function' ? exit() : exit);
  const allowed = (request) =>
    !login || request.headers['proxy-authorization'] === `Basic ${Buffer.from(login).toString('base64')}`;
  const server = http.createServer((request, response) => {
    if (!allowed(request)) return response.writeHead(407, { 'proxy-authenticate': 'Basic realm="x"' }).end();
    if (onGet && onGet(request, response) !== 'forward') return;
    const sent = { ...request.headers, ...headers };
    if (!headers['proxy-authorization']) delete sent['proxy-authorization'];
    delete sent['proxy-connection'];
    const upstream = http.get(
      request.url,
      { headers: sent, localAddress: nextExit(), agent: false },
      async (answer) => {
        const chunks = await answer.toArray().catch(() => null);
        if (!chunks) return response.destroy();
        // Latin-1 keeps every byte of an image or a program.
        const body = Buffer.concat(chunks).toString('latin1');
        const reply = { status: answer.statusCode, headers: answer.headers, body };
        delete reply.headers['content-length'];
        delete reply.headers['transfer-encoding'];
        if ((await edit?.(reply, response)) === false) return;
        const edited = Buffer.from(reply.body, 'latin1');
        response.writeHead(reply.status, { ...reply.headers, 'content-length': edited.length }).end(edited);
      },
    );
    upstream.on('error', () => response.headersSent || response.writeHead(502).end());
    response.on('close', () => upstream.destroy());
  });
  server.on('connect', (request, client) => {
    client.on('error', () => client.destroy());
    if (!allowed(request)) return client.end('HTTP/1.1 407 Login\r\nProxy-Authenticate: Basic realm="x"\r\n\r\n');
    if (onConnect && onConnect(request, client) !== 'forward') return;
    const { hostname, port } = new URL(`http://${request.url}`);
    splice(
      client,
      hostname.replace(/[[\]]/g, ''),
      Number(port),
      nextExit(),
      'HTTP/1.1 200 OK\r\n\r\n',
      'HTTP/1.1 502 Bad Gateway\r\n\r\n',
    );
  });
  return server;
}

export function httpProxy({ host = '127.0.0.1', ...habits }) {
  return serve(httpProxyServer(habits), host);
}

/** SOCKS4 and 4a. `requests` records the user and the target of each. */
export function socks4Handler({ exit, code = 90, namesOnly = false, requests = [] }) {
  const reply = (status) => Buffer.of(0, status, 0, 0, 0, 0, 0, 0);
  return (client, request) => {
    if (request[0] !== 4) return client.destroy();
    const [user, name] = request.subarray(8).toString().split('\0');
    const address = request.subarray(4, 8).join('.');
    const byName = address.startsWith('0.0.0.');
    requests.push({ user, host: byName ? name : address });
    if (code !== 90 || (namesOnly && !byName)) return client.end(reply(code === 90 ? 91 : code));
    splice(
      client,
      byName ? name.replace('localhost', '127.0.0.1') : address,
      request.readUInt16BE(2),
      exit,
      reply(90),
      reply(91),
    );
  };
}

/** SOCKS5 without a login, for IPv4 targets. */
export function socks5Handler({ exit, code = 0 }) {
  const reply = (status) => Buffer.of(5, status, 0, 1, 0, 0, 0, 0, 0, 0);
  return (client, greeting) => {
    if (greeting[0] !== 5) return client.destroy();
    client.write(Buffer.of(5, 0));
    client.once('data', (request) => {
      if (code !== 0 || request[3] !== 1) return client.end(reply(code || 8));
      splice(client, request.subarray(4, 8).join('.'), request.readUInt16BE(8), exit, reply(0), reply(5));
    });
  };
}

/** HTTP, SOCKS4 and SOCKS5 on one port. */
export function everyProtocol({ exit }) {
  const web = httpProxyServer({ exit });
  return answering((client, first) => {
    if (first[0] === 4) return socks4Handler({ exit })(client, first);
    if (first[0] === 5) return socks5Handler({ exit })(client, first);
    client.pause().unshift(first);
    web.emit('connection', client);
    process.nextTick(() => client.resume());
  });
}
