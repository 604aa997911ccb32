// Stand-ins for the public judges, each answering in the shape of its kind.
import { webServer } from './fakes.js';

const json = (value) => ['application/json', `${JSON.stringify(value, null, 2)}\n`];
const titled = (name) => name.replace(/\b[a-z]/g, (letter) => letter.toUpperCase());

const KINDS = {
  httpbin(request, address, url) {
    const hidden = url.searchParams.has('show_env') ? [] : ['via', 'x-forwarded-for'];
    const shown = Object.entries(request.headers).filter(([name]) => !hidden.includes(name));
    const origin = [request.headers['x-forwarded-for'], address].filter(Boolean).join(', ');
    const headers = Object.fromEntries(shown.map(([name, value]) => [titled(name), value]));
    return json({ args: Object.fromEntries(url.searchParams), headers, origin, url: url.href });
  },
  /** httpbin behind a CDN that adds headers of its own to every request. */
  cdn(request, address, url) {
    const append = (name, entry) => (request.headers[name] = [request.headers[name], entry].filter(Boolean).join(', '));
    append('x-forwarded-for', address);
    append('via', '1.1 cdn');
    append('x-request-id', String(Math.random()));
    return KINDS.httpbin(request, '127.0.9.9', url);
  },
  azenv(request, address) {
    const headers = Object.entries(request.headers).map(
      ([name, value]) => `HTTP_${name.toUpperCase().replaceAll('-', '_')} = ${value}`,
    );
    const lines = [
      `REMOTE_ADDR = ${address}`,
      `REMOTE_PORT = ${request.socket.remotePort}`,
      `REQUEST_URI = ${request.url}`,
      ...headers,
    ];
    return [
      'text/html',
      `<html><head><title>AZ Environment variables</title></head><body><pre>\n${lines.join('\n')}\n</pre></body></html>`,
    ];
  },
  ipify: (request, address) => ['text/plain', request.headers['x-forwarded-for']?.split(',')[0] ?? address],
  ipifyJson: (_request, address) => json({ ip: address }),
  withByteOrderMark: (_request, address) => ['application/json', `\uFEFF${JSON.stringify({ ip: address })}`],
  ipApi: (_request, address) =>
    json({
      status: 'success',
      country: 'Nepal',
      countryCode: 'NP',
      city: 'Kathmandu',
      lat: 27.7,
      lon: 85.3,
      timezone: 'Asia/Kathmandu',
      query: address,
    }),
  trace: (request, address) => [
    'text/plain',
    `fl=1f2\nh=judge\nip=${address}\nts=${Date.now() / 1000}\nuag=${request.headers['user-agent']}\nloc=XX\n`,
  ],
};

/** While `judge.trouble` is set it is called first, and answers for the judge unless it returns false. */
export async function otherJudge(kind: keyof typeof KINDS, at = {}) {
  const judge = { url: '', callers: [], trouble: undefined };
  const server = await webServer((request, response) => {
    const address = request.socket.remoteAddress;
    judge.callers.push(address);
    if (judge.trouble && judge.trouble(request, response) !== false) return;
    const [type, body] = KINDS[kind](request, address, new URL(request.url, 'http://judge'));
    response.setHeader('content-type', type).end(body);
  }, at);
  return Object.assign(judge, { url: `http://${server.address}/get`, port: server.port, close: server.close });
}
