import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { describe, expect, it } from 'vitest';
import WebSocket from 'ws';
import { isSigned } from '../../src/judge/signature.js';
import { drip, rawServer } from '../support/fakes.js';
import { get, replyOf, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { accepts, freePort } from '../support/servers.js';

const { own } = useScope();
const FRONT = '127.0.8.1';
const REQUEST = 'GET / HTTP/1.1\r\nHost: judge\r\n\r\n';
const AN_HOUR = 3_600_000;

async function connect(judge, from = '127.0.0.1', { secure = false } = {}) {
  const at = { host: judge.host, port: judge.port, localAddress: from };
  const socket = secure ? tls.connect({ ...at, ca: judge.certificate.cert }) : net.connect(at);
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', () => resolve('closed')));
  await own({ close: () => socket.destroy() });
  await once(socket, secure ? 'secureConnect' : 'connect');
  const ask = () => {
    socket.write(REQUEST);
    return Promise.race([closed, once(socket, 'data').then(String, () => closed)]);
  };
  return { socket, closed, ask };
}

describe('behind a front server', () => {
  async function seen(headers, { trustProxy = [FRONT], from = FRONT } = {}) {
    const judge = await own(testJudge({ trustProxy }));
    const { origin, headers: shown, proxybus } = await replyOf(judge.url, { headers, localAddress: from });
    delete shown.host;
    delete shown.connection;
    return [origin, shown, proxybus.front];
  }

  it.each([
    [{ 'x-forwarded-for': '192.0.2.1' }, '192.0.2.1'],
    [{ 'x-forwarded-for': '192.0.2.1:5123' }, '192.0.2.1'],
    [{ 'x-forwarded-for': '::ffff:192.0.2.1' }, '192.0.2.1'],
    [{ 'x-forwarded-for': '2001:DB8:0::1' }, '2001:db8::1'],
    [{ 'x-real-ip': '192.0.2.1' }, '192.0.2.1'],
    [{ forwarded: 'by=10.0.0.1;for="[2001:db8::1]:5123";proto=https' }, '2001:db8::1'],
    [
      {
        'x-forwarded-for': '192.0.2.1',
        'x-real-ip': '192.0.2.1',
        'x-forwarded-proto': 'http',
        'x-forwarded-host': 'a',
      },
      '192.0.2.1',
    ],
  ])('takes the caller from %j, and shows none of it', async (headers, caller) => {
    expect(await seen(headers)).toEqual([caller, {}, 'trusted']);
  });

  it.each([
    [{ 'x-forwarded-for': '198.51.100.9, 192.0.2.1' }, { 'x-forwarded-for': '198.51.100.9' }],
    [{ 'x-forwarded-for': ['unknown', '192.0.2.1'] }, { 'x-forwarded-for': 'unknown' }],
    [{ 'x-forwarded-for': '192.0.2.1, 192.0.2.1' }, { 'x-forwarded-for': '192.0.2.1' }],
    [{ 'x-forwarded-for': '192.0.2.1', 'x-real-ip': '198.51.100.9' }, { 'x-real-ip': '198.51.100.9' }],
    [
      { 'x-forwarded-for': '192.0.2.1', forwarded: 'for=198.51.100.9', via: '1.1 a' },
      { forwarded: 'for=198.51.100.9', via: '1.1 a' },
    ],
    [{ 'x-forwarded-for': 'unknown', 'x-real-ip': '192.0.2.1' }, { 'x-forwarded-for': 'unknown' }],
  ])('still shows what a proxy wrote in %j', async (headers, shown) => {
    expect(await seen(headers)).toEqual(['192.0.2.1', shown, 'trusted']);
  });

  it('believes no one else', async () => {
    const headers = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https' };
    expect(await seen(headers, { from: '127.0.8.2' })).toEqual(['127.0.8.2', headers, undefined]);
    expect(await seen(headers, { trustProxy: [] })).toEqual([FRONT, headers, undefined]);
  });

  it('believes one hop for each range', async () => {
    const headers = { 'x-forwarded-for': '192.0.2.1, 127.0.9.1' };
    expect(await seen(headers, { trustProxy: ['127.0.0.0/8'] })).toEqual([
      '127.0.9.1',
      { 'x-forwarded-for': '192.0.2.1' },
      'trusted',
    ]);
    expect(await seen(headers, { trustProxy: ['127.0.9.0/24', FRONT] })).toEqual(['192.0.2.1', {}, 'trusted']);
  });

  it('says so when the front server names no caller', async () => {
    expect(await seen({})).toEqual([FRONT, {}, 'unnamed']);
  });

  it('names the same caller on the parts of the site', async () => {
    const judge = await own(testJudge({ trustProxy: [FRONT] }));
    const { headers } = await get(`${judge.url}site/1/app.js`, {
      localAddress: FRONT,
      headers: { 'x-forwarded-for': '192.0.2.1' },
    });
    expect(headers['x-proxybus-exit']).toBe('192.0.2.1');
  });
});

describe('several ports', () => {
  it('share their sessions, and each announces its own STUN port', async () => {
    const listen = [
      { host: '127.0.0.1', port: await freePort() },
      { host: '127.0.0.1', port: await freePort() },
    ];
    const judge = await own(testJudge({ listen: [...listen, listen[0]] }));
    expect(judge.endpoints).toEqual(listen);
    const [session, key] = (await get(judge.url)).headers['x-proxybus-session'].split('.');
    const { body } = await get(`http://127.0.0.1:${listen[1].port}/?session=${session}`);
    expect([isSigned(String(body), key), JSON.parse(body).proxybus.stunPort]).toEqual([true, listen[1].port]);
  });

  it('are all given back if one is taken', async () => {
    const free = { host: '127.0.0.1', port: await freePort() };
    const taken = await own(rawServer(() => {}));
    await expect(own(testJudge({ listen: [free, taken] }))).rejects.toThrow(`${taken.address}: the port is taken`);
    expect(await accepts(free.port)).toBe(false);
  });
});

describe('deadlines', () => {
  const forRequests = { requestMs: 1000, connectionMs: AN_HOUR };

  it.concurrent.for([
    ['says nothing', '', ''],
    ['drips a request', 'GET / HTTP/1.1\r\nX: ', 'a'],
    ['drips a TLS handshake', '\x16\x03\x01\x3f\x00', '\x01'],
    ['drips a second request', `${REQUEST}GET / HTTP/1.1\r\nX: `, 'a'],
    ['drips a body', 'POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 99999\r\n\r\n', 'a'],
    ['drips empty lines', REQUEST, '\r\n'],
  ])('close a connection that %s', async ([, first, piece], { expect, onTestFinished }) => {
    const judge = await testJudge({ deadlines: forRequests });
    onTestFinished(() => judge.close());
    const socket = net.connect(judge.port, judge.host).on('error', () => {});
    socket.resume().write(first);
    drip(socket, piece);
    await expect.poll(() => socket.closed).toBe(true);
  });

  it('close a WebSocket that stays busy', async () => {
    const judge = await own(testJudge({ deadlines: forRequests }));
    const socket = new WebSocket(judge.url.replace('http', 'ws')).on('error', () => {});
    socket.on('open', () => socket.ping()).on('pong', () => setTimeout(() => socket.ping(() => {}), 50));
    await expect.poll(() => socket.readyState).toBe(WebSocket.CLOSED);
  });

  it.each([false, true])('let a slow download outlast the one for requests (TLS: %s)', async (secure) => {
    const judge = await own(testJudge({ deadlines: forRequests }));
    const download = await connect(judge, undefined, { secure });
    download.socket.write('GET /site/1/speed.bin?bytes=30000000 HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
    await (
      await connect(judge)
    ).closed;
    let bytes = 0;
    for await (const chunk of download.socket) bytes += chunk.length;
    expect(bytes).toBeGreaterThan(30_000_000);
  });

  it('close a connection that never stops asking', async () => {
    const judge = await own(testJudge({ deadlines: { requestMs: AN_HOUR, reuseMs: AN_HOUR, connectionMs: 500 } }));
    const { ask } = await connect(judge);
    await expect.poll(ask).toBe('closed');
  });

  it('end an old connection after a whole reply, and say so in it', async () => {
    const judge = await own(testJudge({ deadlines: { reuseMs: 200 } }));
    const { ask } = await connect(judge);
    await expect.poll(ask).toMatch(/^connection: close\r$[^]*"signature"/im);
  });
});

describe('caps', () => {
  async function answered(judge, from) {
    const connection = await connect(judge, from);
    await connection.ask();
    return connection;
  }
  const stillOpen = (connections) => Promise.all(connections.map(async ({ ask }) => (await ask()) !== 'closed'));

  it("close an address's oldest connection, and no one else's", async () => {
    const judge = await own(testJudge({ caps: { perAddress: 2 } }));
    const connections = [];
    for (const last of [2, 1, 1, 1]) connections.push(await answered(judge, `127.0.1.${last}`));
    expect(await stillOpen(connections)).toEqual([true, false, true, true]);
  });

  it('close the oldest of all, and hold a front server to that cap alone', async () => {
    const judge = await own(testJudge({ caps: { perAddress: 1, inAll: 3 }, trustProxy: [FRONT] }));
    const connections = [];
    for (const from of ['127.0.1.1', FRONT, FRONT, FRONT]) connections.push(await answered(judge, from));
    expect(await stillOpen(connections)).toEqual([false, true, true, true]);
  });

  it('do not count connections that have closed, such as the bare ones that test a network', async () => {
    const judge = await own(testJudge({ caps: { perAddress: 4, inAll: 4 } }));
    const first = await answered(judge);
    for (let round = 0; round < 20; round++) {
      const { socket, closed } = await connect(judge);
      socket.resume().end();
      await closed;
    }
    expect(await stillOpen([first])).toEqual([true]);
  });

  it('leave room for hundreds of checks through one gateway', async () => {
    const judge = await own(testJudge());
    const connections = await Promise.all(Array.from({ length: 400 }, () => answered(judge, '127.0.1.1')));
    expect(await stillOpen(connections)).not.toContain(false);
  });
});

it('goes on after callers that are no HTTP or TLS clients, or that do not trust it', async () => {
  const judge = await own(testJudge());
  for (const bytes of ['\x16 is no handshake', '\x05\x01\x00', 'CONNECT a:1 HTTP/1.1\r\n\r\n']) {
    const { socket, closed } = await connect(judge);
    socket.resume().write(bytes);
    await closed;
  }
  await expect(get(judge.tlsUrl)).rejects.toThrow('self-signed');
  expect(await replyOf(judge.tlsUrl, { ca: judge.certificate.cert })).toMatchObject({ origin: '127.0.0.1' });
});
