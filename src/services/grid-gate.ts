// Whoever can open a session on a grid can run programs on its machine. Selenium stays on loopback, and this stands before
// it at the shared address. It asks for the token on every route, WebSockets included.
import http, { type IncomingMessage } from 'node:http';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import { TOKEN_CHALLENGE } from '../browser/grid/webdriver-client.js';
import type { Endpoint } from '../common/endpoint.js';
import { listen, type Listening } from '../common/listen.js';
import { Guard } from '../panel/guard.js';

const REFUSAL = JSON.stringify({
  value: { error: 'unauthorized', message: 'this grid needs the token of `proxybus up`' },
});
const REFUSAL_HEADERS = {
  'www-authenticate': TOKEN_CHALLENGE,
  'content-type': 'application/json',
  connection: 'close',
};

export function gateToGrid(host: string, grid: Endpoint, token: string): Promise<Listening> {
  const guard = new Guard({ token, viewToken: undefined, listenHost: host, hosts: [], basePath: '' });
  const admits = async ({ headers, socket }: IncomingMessage) => {
    const given = tokenIn(headers.authorization ?? '');
    delete headers.authorization;
    // A browser remembers a login, and would send it for any site's page.
    if (given === null || headers['sec-fetch-site'] === 'cross-site') return false;
    return (await guard.roleOfToken(given, socket.remoteAddress ?? '').catch(() => null)) === 'owner';
  };

  const server = http.createServer({ noDelay: true, keepAlive: true }, (request, response) => {
    void admits(request).then((isAdmitted) => {
      if (isAdmitted) pass(request, response, grid);
      else response.writeHead(401, REFUSAL_HEADERS).end(REFUSAL);
    });
  });
  server.on('upgrade', (request, socket, head) => {
    void admits(request).then((isAdmitted) => {
      if (isAdmitted) passWebSocket(request, socket, head, grid);
      else socket.end(headText('HTTP/1.1 401 Unauthorized', REFUSAL_HEADERS) + REFUSAL);
    });
  });
  return listen(server, { host, port: grid.port });
}

/** As a bearer token, or as the password of a Basic login with any user name. */
function tokenIn(authorization: string): string | null {
  const [, scheme = '', value = ''] = /^(Basic|Bearer) +(.+)$/i.exec(authorization) ?? [];
  if (value === '') return null;
  if (/bearer/i.test(scheme)) return Buffer.from(value, 'latin1').toString();
  const login = Buffer.from(value, 'base64').toString();
  return login.slice(login.indexOf(':') + 1);
}

function pass(request: IncomingMessage, response: http.ServerResponse, grid: Endpoint): void {
  const { method, url: path, headers } = request;
  const upstream = http.request({ ...grid, method, path, headers, agent: false }, (answer) => {
    response.writeHead(answer.statusCode ?? 502, answer.headers);
    answer.on('error', () => response.destroy()).pipe(response);
  });
  upstream.on('error', () => (response.headersSent ? response.destroy() : response.writeHead(502).end()));
  // The grid takes a request for a session out of its queue when the caller hangs up.
  response.on('close', () => upstream.destroy());
  request.pipe(upstream);
}

function passWebSocket(
  { method = 'GET', url = '/', headers }: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  grid: Endpoint,
): void {
  if (socket.destroyed) return;
  const upstream = net.connect({ ...grid, noDelay: true }).on('error', () => socket.destroy());
  socket.on('close', () => upstream.destroy());
  upstream.write(headText(`${method} ${url} HTTP/1.1`, headers), 'latin1');
  upstream.write(head);
  socket.pipe(upstream).pipe(socket);
}

function headText(firstLine: string, headers: http.IncomingHttpHeaders): string {
  return [firstLine, ...Object.entries(headers).map(([name, value]) => `${name}: ${String(value)}`), '', ''].join(
    '\r\n',
  );
}
