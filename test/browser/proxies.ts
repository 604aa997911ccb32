// Proxies that Debian's packages cannot play: ones that misbehave, speak TLS or SOCKS4, or take any text as a login.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import tls from 'node:tls';
import { listen } from '../../src/common/listen.js';

const ANYWHERE = { host: '127.0.0.1', port: 0 };

/**
 * An HTTP proxy that records what it is asked for and reaches only `judge`. `logins` maps each login to the address
 * that it leaves from. `meddle` may answer a request itself, and `edit` may change a body.
 */
export async function scriptedProxy(judge, options = {}) {
  const { exit = '127.0.3.1', logins, certificate, meddle, edit, tunnelPort = judge.port } = options;
  const seen = [];
  const exitFor = (request) => {
    const header = request.headers['proxy-authorization'];
    const login = header ? Buffer.from(header.slice('Basic '.length), 'base64').toString() : null;
    seen.push({ target: request.url, login, headers: request.headers, clientPort: request.socket.remotePort });
    return logins ? logins[login] : exit;
  };

  const server = certificate ? https.createServer(certificate) : http.createServer();
  server.on('request', (request, response) => {
    const localAddress = exitFor(request);
    if (!localAddress) return response.writeHead(407, { 'proxy-authenticate': 'Basic realm="test"' }).end();
    const url = new URL(request.url);
    if (meddle?.(url, response)) return;
    if (Number(url.port) !== judge.port) return response.writeHead(403).end();
    const target = { host: judge.host, port: judge.port, path: url.pathname + url.search, localAddress, agent: false };
    http
      .get(target, async (answer) => {
        const body = Buffer.concat(await answer.toArray());
        response.setHeader('content-type', answer.headers['content-type'] ?? 'text/plain');
        response.writeHead(answer.statusCode).end(edit ? edit(body, url, response) : body);
      })
      .on('error', () => response.destroy());
  });
  server.on('connect', (request, client) => {
    const localAddress = exitFor(request);
    client.on('error', () => client.destroy());
    if (!localAddress) return client.end('HTTP/1.1 407 Who\r\nproxy-authenticate: Basic realm="test"\r\n\r\n');
    if (!request.url.endsWith(`:${judge.port}`)) return client.end('HTTP/1.1 403 No\r\n\r\n');
    splice(client, { host: judge.host, port: tunnelPort, localAddress }, 'HTTP/1.1 200 OK\r\n\r\n');
  });
  return { ...(await listen(server, ANYWHERE)), seen };
}

export function socks4Proxy(judge, { exit, user = '' }) {
  const server = net.createServer((client) => {
    client.once('data', (request) => {
      const answer = (code) => Buffer.from([0, code, 0, 0, 0, 0, 0, 0]);
      if (request.subarray(8, -1).toString() !== user) return client.end(answer(0x5d));
      if (request.readUInt16BE(2) !== judge.port) return client.end(answer(0x5b));
      splice(client, { host: judge.host, port: judge.port, localAddress: exit }, answer(0x5a));
    });
  });
  return listen(server, ANYWHERE);
}

/** A SOCKS5 proxy that answers a name with "address type not supported". */
export function addressOnlySocks5(judge, { exit }) {
  const answer = (code) => Buffer.from([5, code, 0, 1, 0, 0, 0, 0, 0, 0]);
  const server = net.createServer((client) => {
    client.once('data', () => {
      client.write(Buffer.from([5, 0]));
      client.once('data', (request) => {
        if (request[3] !== 1) return client.end(answer(8));
        splice(client, { host: judge.host, port: judge.port, localAddress: exit }, answer(0));
      });
    });
  });
  return listen(server, ANYWHERE);
}

/** Stands before a proxy, and cuts each new connection for which `drops(number, othersOpen)` is true. */
export async function dropping(proxy, drops) {
  const counts = { accepted: 0, dropped: 0 };
  let open = 0;
  const server = net.createServer((client) => {
    if (drops(counts.accepted + counts.dropped, open)) {
      counts.dropped++;
      return client.once('data', () => client.resetAndDestroy());
    }
    counts.accepted++;
    open++;
    void Promise.race([once(client, 'end'), once(client, 'close')])
      .catch(() => undefined)
      .then(() => open--);
    splice(client, { host: proxy.host, port: proxy.port }, '');
  });
  return { ...(await listen(server, ANYWHERE)), counts };
}

/** Makes an `https` proxy of a plain one. */
export function tlsBefore({ host, port }, certificate) {
  return serve(
    tls.createServer(certificate, (client) =>
      splice(
        client.on('error', () => client.destroy()),
        { host, port },
        '',
      ),
    ),
  );
}

export function serve(server) {
  return listen(server, ANYWHERE);
}

function splice(client, target, greeting) {
  const upstream = net.connect(target, () => {
    client.write(greeting);
    client.pipe(upstream).pipe(client);
  });
  upstream.on('error', () => client.destroy());
  client.on('close', () => upstream.destroy());
}
