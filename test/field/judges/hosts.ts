// Judges as they are hosted: an application, and the balancer or CDN before it. Each has an address of its own.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { listen } from '../../../src/common/listen.js';
import { webServer } from '../../support/fakes.js';
import { get } from '../../support/judge.js';
import { server } from '../../support/servers.js';

/** The address that the checker calls from. */
export const US = '127.0.0.1';
/** A certificate for these is good for every stand-in. */
export const HOSTS = Array.from({ length: 9 }, (_, index) => `127.0.7.${index + 1}`);

const id = () => randomBytes(8).toString('hex');
const append = (headers, name, ...entries) => (headers[name] = [headers[name], ...entries].filter(Boolean).join(', '));

/** Debian's python3-httpbin, with nothing before it. With a certificate it speaks TLS. */
export async function httpbin({ certificate = undefined } = {}) {
  const script = `import sys, httpbin; httpbin.app.run('${US}', int(sys.argv[1]), ssl_context=tuple(sys.argv[2:]) or None)`;
  // Only Debian's own Python has the module, and another may come first on the PATH.
  const running = await server('env', (port, folder) => {
    const write = (name) => (writeFileSync(join(folder, name), certificate[name]), join(folder, name));
    return ['/usr/bin/python3', '-c', script, String(port), ...(certificate ? [write('cert'), write('key')] : [])];
  });
  return { ...running, url: `${certificate ? 'https' : 'http'}://${running.address}/get` };
}

/** go-httpbin: every value is a list, and `origin` is the address that its host gave it. */
export function goHttpbin() {
  return webServer((request, response) => {
    const url = new URL(request.url, `http://${request.headers.host}`);
    if (url.pathname === '/html') {
      return response
        .setHeader('content-type', 'text/html')
        .end('<html><head></head><body><h1>A book</h1></body></html>');
    }
    if (url.pathname !== '/get') return response.writeHead(404).end('404 page not found\n');
    const { 'fly-client-ip': origin, ...shown } = request.headers;
    const titled = (name) => name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());
    const args = Object.fromEntries([...url.searchParams].map(([name, value]) => [name, [value]]));
    const headers = Object.fromEntries(Object.entries(shown).map(([name, value]) => [titled(name), [value]]));
    response.setHeader('content-type', 'application/json; charset=utf-8');
    response.end(`${JSON.stringify({ args, headers, method: 'GET', origin, url }, null, 2)}\n`);
  });
}

export function azenv() {
  return webServer((request, response) => {
    if (request.url.split('?')[0] !== '/') return response.writeHead(404).end('Not Found');
    const headers = Object.entries(request.headers).map(([name, value]) => [
      `HTTP_${name.toUpperCase().replaceAll('-', '_')}`,
      value,
    ]);
    const lines = [
      ['REMOTE_ADDR', request.socket.remoteAddress],
      ['REMOTE_PORT', request.socket.remotePort],
      ['REQUEST_METHOD', request.method],
      ['REQUEST_URI', request.url],
      ['REQUEST_TIME_FLOAT', Date.now() / 1000],
      ...headers,
    ].map((line) => line.join(' = '));
    response.setHeader('content-type', 'text/html; charset=UTF-8');
    response.end(
      `<html>\n<head><title>AZ Environment variables</title></head>\n<body>\n<pre>\n${lines.join('\n')}\n</pre>\n</body>\n</html>\n`,
    );
  });
}

/** Cloudflare's trace. It belongs behind `CLOUDFLARE`. */
export function trace() {
  return webServer(({ headers }, response) => {
    const fields = {
      fl: id(),
      h: headers.host,
      ip: headers['cf-connecting-ip'],
      ts: Date.now() / 1000,
      uag: headers['user-agent'],
      colo: 'FRA',
      loc: 'XX',
    };
    response.setHeader('content-type', 'text/plain');
    response.end(
      Object.entries(fields)
        .map(([name, value]) => `${name}=${value}\n`)
        .join(''),
    );
  });
}

/** ipify believes the first entry of X-Forwarded-For, so it belongs behind a front server. */
export function ipify() {
  return webServer(({ headers }, response) =>
    response.setHeader('content-type', 'text/plain').end(headers['x-forwarded-for'].split(',')[0]),
  );
}

/** Amazon's load balancer, as before httpbin.org. */
export const BALANCER = {
  onRequest(headers, { caller, scheme, port }) {
    append(headers, 'x-forwarded-for', caller);
    Object.assign(headers, {
      'x-forwarded-proto': scheme,
      'x-forwarded-port': port,
      'x-amzn-trace-id': `Root=1-${id()}`,
    });
  },
};

/** Fly.io, as before httpbingo.org. Callers from afar pass two of its servers, and we pass one. */
const flyHops = (caller) => (caller === US ? '1.1 fly.io' : '1.1 fly.io, 1.1 fly.io');
export const FLY = {
  onRequest(headers, { caller, scheme, port, host }) {
    append(headers, 'x-forwarded-for', caller, host);
    append(headers, 'via', flyHops(caller));
    Object.assign(headers, {
      'fly-client-ip': caller,
      'x-forwarded-proto': scheme,
      'x-forwarded-port': port,
      'x-request-start': `t=${Date.now()}`,
    });
  },
  onReply: ({ headers }, { caller }) =>
    Object.assign(headers, { server: 'Fly/1', via: flyHops(caller), 'fly-request-id': id() }),
};

export const CLOUDFLARE = {
  onRequest(headers, { caller, scheme }) {
    append(headers, 'x-forwarded-for', caller);
    Object.assign(headers, {
      'accept-encoding': 'br, gzip',
      'cf-connecting-ip': caller,
      'cf-ipcountry': caller === US ? 'DE' : 'BR',
      'cf-ray': `${id()}-FRA`,
      'cf-visitor': JSON.stringify({ scheme }),
      'cdn-loop': 'cloudflare; loops=1',
      'x-forwarded-proto': scheme,
    });
  },
  onReply: ({ headers }) =>
    Object.assign(headers, {
      server: 'cloudflare',
      'cf-ray': `${id()}-FRA`,
      'cf-cache-status': 'DYNAMIC',
      'report-to': JSON.stringify({ endpoints: [{ url: `https://reports.example/${id()}` }] }),
    }),
};

/**
 * A front server of the given kind before `application`, with a plain and a TLS port. It calls the application from
 * changing addresses. Like a real edge, it goes by `Host`, serves `sites` that share it, and refuses other hosts and
 * CONNECT. `trouble(request, response)` runs first, and has answered for it if it gives a true value.
 */
export async function front(application, kind, { host = HOSTS[0], path = '/get', certificate, trouble = undefined }) {
  const callers = [];
  const sites = new Map();
  let turn = 0;

  const serve = (scheme) => async (request, response) => {
    const visit = { caller: request.socket.remoteAddress, scheme, host, port: String(request.socket.localPort) };
    callers.push(visit.caller);
    const site = sites.get(request.headers.host);
    if (!site) return response.writeHead(403, { 'content-type': 'text/plain' }).end('No such site here');
    if (await trouble?.(request, response)) return;

    const headers = { ...request.headers };
    for (const name of ['connection', 'proxy-connection', 'proxy-authorization']) delete headers[name];
    kind.onRequest?.(headers, visit);
    const target = `http://${site.host}:${site.port}${request.url.replace(/^http:\/\/[^/]*/, '')}`;
    const reply = await get(target, { headers, localAddress: `127.0.9.${(turn++ % 200) + 1}` }).catch(() => null);
    if (!reply) return response.writeHead(502).end('Bad Gateway');
    for (const name of ['connection', 'keep-alive', 'transfer-encoding', 'content-length']) delete reply.headers[name];
    kind.onReply?.(reply, visit);
    response.writeHead(reply.status, reply.headers).end(reply.body);
  };
  const start = async (web) => {
    web.on('connect', (_request, client) => client.end('HTTP/1.1 400 Bad Request\r\nConnection: close\r\n\r\n'));
    const running = await listen(web, { host, port: 0 });
    sites.set(`${host}:${running.port}`, application);
    return running;
  };
  const plain = await start(http.createServer(serve('http')));
  const secure = await start(https.createServer(certificate, serve('https')));

  return {
    address: `${host}:${plain.port}`,
    url: `http://${host}:${plain.port}${path}`,
    tlsUrl: `https://${host}:${secure.port}${path}`,
    callers,
    sites,
    close: () => Promise.all([plain.close(), secure.close()]),
  };
}
