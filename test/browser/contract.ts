// What both drivers must do, with a real Chrome.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { gzipSync } from 'node:zlib';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { selfSigned } from '../../src/judge/server/certificate.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks, squid, tinyproxy } from '../support/servers.js';
import { testAuthority } from './authority.js';
import { scriptedProxy, serve, socks4Proxy } from './proxies.js';
import { exitOf, NEVER, visitOf } from './visits.js';

const ALL_PARTS = { script: true, image: true, websocket: true };
const ODD = { user: 'änn @#%/', pass: 'p@ss: #1 %41/ü€"\\' };

/** `makeDriver(options, tuning)` gives a driver that has not been started. */
export function driverContract(makeDriver) {
  const shared = useScope('all');
  const { own } = useScope();
  let judge, driver, proxyCertificate, authority;
  const visit = (server, options?) => driver.visit(visitOf(judge, server, options), NEVER);
  const scripted = (options?) => own(scriptedProxy(judge, options));

  beforeAll(async () => {
    judge = await shared.own(testJudge());
    proxyCertificate = await selfSigned(['proxy.test']);
    authority = await testAuthority();
    driver = await shared.own(makeDriver({ ca: authority.cert + proxyCertificate.cert + judge.certificate.cert }));
    await driver.start();
  });

  afterEach(() => {
    const direct = judge.requests.splice(0).filter(({ address, part }) => address === '127.0.0.1' && part !== 'stun');
    expect(direct).toEqual([]);
  });

  describe('working proxies', () => {
    test('the page reports its exit, zone, offset and parts', async () => {
      const proxy = await own(tinyproxy({ exit: '127.0.1.1' }));
      const seen = await visit(proxy, { timezone: 'Asia/Kathmandu', url: `${judge.url}?part=page&fresh=42` });
      expect(seen).toMatchObject({ utcOffsetMinutes: 345, parts: ALL_PARTS, webrtcAddresses: null });
      expect(seen.timezone).toMatch(/^Asia\/Kath?mandu$/);
      expect(seen.loadMs).toBeGreaterThan(0);
      expect(JSON.parse(seen.reply)).toMatchObject({ origin: '127.0.1.1', args: { fresh: '42' } });
      expect(judge.requests.find(({ part }) => part === 'page').userAgent).toContain('Chrome');
    });

    test.each([
      [
        'tinyproxy with a login',
        { user: 'ann', pass: 'pw' },
        (exit) => tinyproxy({ exit, config: ['BasicAuth ann pw'] }),
      ],
      ['Squid', {}, (exit) => squid({ exit })],
      [
        'HTTP with an odd login',
        ODD,
        (exit) => scriptedProxy(judge, { logins: { [`${ODD.user}:${ODD.pass}`]: exit } }),
      ],
      ['SOCKS5', { scheme: 'socks5' }, (exit) => microsocks({ exit })],
      ['SOCKS5 with an odd login', { scheme: 'socks5', ...ODD }, (exit) => microsocks({ exit, ...ODD })],
      ['SOCKS4', { scheme: 'socks4' }, (exit) => socks4Proxy(judge, { exit })],
      ['SOCKS4 with a user id', { scheme: 'socks4', user: 'änn' }, (exit) => socks4Proxy(judge, { exit, user: 'änn' })],
      [
        'TLS with an odd login',
        { scheme: 'https', host: 'proxy.test', ...ODD },
        (exit) =>
          scriptedProxy(judge, { certificate: proxyCertificate, logins: { [`${ODD.user}:${ODD.pass}`]: exit } }),
      ],
    ])('%s carries the plain and the TLS judge', async (_, options, start) => {
      const proxy = await own(start('127.0.1.2'));
      for (const tls of [false, true]) {
        const seen = await visit(proxy, { ...options, tls });
        expect(exitOf(seen)).toBe('127.0.1.2');
        expect(seen.parts).toEqual(ALL_PARTS);
        expect(seen.reply).not.toMatch(/proxy-authorization/i);
      }
    });

    // The proxy takes every name to the test's own judge.
    test.each(['judge.example.com', '10.1.2.3', 'judge.local'])('Chrome asks for %s and nothing else', async (host) => {
      const proxy = await scripted();
      const origin = `${host}:${judge.port}`;
      expect(exitOf(await visit(proxy, { url: `http://${origin}/?part=page` }))).toBe('127.0.3.1');
      const targets = proxy.seen.map(({ target }) => target.replace(`http://${origin}/`, ''));
      expect(targets.sort()).toEqual(['?', '?part=image', '?part=page', '?part=script', origin].sort());
    });

    test("a trusted authority's certificate counts for its own name alone", async () => {
      const issued = await authority.issue('judge.example.com');
      const other = await own(serve(https.createServer(issued, (_, reply) => reply.end('genuine'))));
      const proxy = await scripted({ tunnelPort: other.port });
      const open = (host) => visit(proxy, { url: `https://${host}:${judge.port}/`, testPage: false });
      expect(await open('judge.example.com')).toMatchObject({ reply: 'genuine' });
      expect(await open('other.example.com')).toMatchObject({ reason: 'tls-intercepted' });
    });

    test('blocked parts are reported as such', async () => {
      const blocking = (part) => (url, response) =>
        url.searchParams.get('part') === part && response.writeHead(403).end();
      const noImage = await visit(await scripted({ meddle: blocking('image'), tunnelPort: await freePort() }));
      expect(noImage.parts).toEqual({ script: true, image: false, websocket: false });
      const noScript = await visit(await scripted({ meddle: blocking('script') }));
      expect(noScript).toMatchObject({ reply: null, parts: { script: false, image: true } });
    });

    test.each([
      ['application/json', '{ "origin":  "203.0.113.7", "city": "São Paulo" }\n'],
      ['application/octet-stream', '203.0.113.7'],
      ['text/html', '<pre>REMOTE_ADDR = 203.0.113.7</pre><img src=/a><script>location = "/b"</script>'],
    ])("another judge's %s is returned as sent, and not run", async (type, body) => {
      const headers = { 'content-type': type, 'content-encoding': 'gzip' };
      const other = await own(
        serve(http.createServer((_, reply) => reply.writeHead(200, headers).end(gzipSync(body)))),
      );
      const proxy = await own(tinyproxy({ exit: '127.0.1.3' }));
      const url = `http://127.0.0.1:${other.port}/get`;
      const seen = await visit(proxy, { url, testPage: false, timezone: 'Pacific/Marquesas', stun: judge });
      expect(seen).toMatchObject({ reply: body, parts: null, utcOffsetMinutes: -570, webrtcAddresses: [] });
    });
  });

  describe('failing proxies', () => {
    test.each([{}, { scheme: 'socks5' }, { scheme: 'socks5', ...ODD }])('a closed port: %o', async (options) => {
      const closed = { host: '127.0.0.1', port: await freePort() };
      expect(await visit(closed, options)).toMatchObject({ loaded: false, reason: 'refused' });
    });

    test('silence is a timeout, and a hang-up a reset', async () => {
      const silent = await own(serve(net.createServer()));
      expect(await visit(silent, { timeoutMs: 500 })).toMatchObject({ reason: 'timeout' });
      const rude = await own(serve(net.createServer((socket) => socket.once('data', () => socket.end()))));
      expect(await visit(rude)).toMatchObject({ reason: 'reset' });
      expect(await visit(rude, { scheme: 'socks5', ...ODD })).toMatchObject({ reason: 'reset' });
    });

    test('a refusal is denied', async () => {
      const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: ['Allow 127.9.9.9'] }));
      expect(await visit(proxy)).toMatchObject({ reason: 'denied', detail: expect.stringContaining('403') });
      expect(await visit(proxy, { tls: true })).toMatchObject({ reason: 'denied' });
    });

    test.each([false, true])('a wrong login is tried once (TLS judge: %s)', async (tls) => {
      const proxy = await scripted({ logins: {} });
      expect(await visit(proxy, { user: 'ann', pass: 'wrong', tls })).toMatchObject({ reason: 'auth' });
      expect(proxy.seen.filter(({ login }) => login)).toHaveLength(1);
    });

    test.each([false, true])('a login that tinyproxy refuses with 401 is auth (TLS judge: %s)', async (tls) => {
      const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: ['BasicAuth ann right'] }));
      expect(await visit(proxy, { user: 'ann', pass: 'wrong', tls })).toMatchObject({ reason: 'auth' });
    });

    test('a wrong login behind the relay is auth', async () => {
      const login = { user: 'ann', pass: 'wrong' };
      const five = await own(microsocks({ exit: '127.0.1.1', user: 'ann', pass: 'right' }));
      expect(await visit(five, { scheme: 'socks5', ...login })).toMatchObject({ reason: 'auth' });
      const secure = await scripted({ certificate: proxyCertificate, logins: {} });
      expect(await visit(secure, { scheme: 'https', host: 'proxy.test', ...login })).toMatchObject({ reason: 'auth' });
    });

    test('a TLS proxy that does not verify gets no login, but is used without one', async () => {
      const proxy = await scripted({ certificate: proxyCertificate });
      const options = { scheme: 'https', host: 'other.test' };
      expect(await visit(proxy, { ...options, ...ODD })).toMatchObject({ reason: 'tls' });
      expect(proxy.seen).toEqual([]);
      expect(exitOf(await visit(proxy, options))).toBe('127.0.3.1');
    });

    test('an abort rejects, and the driver goes on', async () => {
      const stop = new AbortController();
      const proxy = await scripted({ meddle: () => (stop.abort(new Error('enough')), true) });
      await expect(driver.visit(visitOf(judge, proxy), stop.signal)).rejects.toThrow('enough');
      expect(exitOf(await visit(await scripted()))).toBe('127.0.3.1');
    });
  });

  describe('hostile proxies', () => {
    const on = (part, change) => (body, url) => (url.searchParams.get('part') === part ? change(body) : body);
    const flood = (response) => {
      const more = () => response.write(Buffer.alloc(65_536, 'x'), (error) => error || setImmediate(more));
      more();
      return true;
    };

    test.each([
      ['a redirect', { meddle: (_, reply) => reply.writeHead(302, { location: 'http://elsewhere.test/' }).end() }],
      ['a redirect loop', { meddle: (url, reply) => reply.writeHead(302, { location: url.href }).end() }],
      ['an injected tag', { edit: on('page', (body) => body.replace('<dl>', '<img src="//elsewhere.test/"><dl>')) }],
      ['an injected script', { edit: on('script', (body) => `new WebSocket('ws://elsewhere.test');for(;;);${body}`) }],
      ['an endless body', { meddle: (_, reply) => flood(reply) }],
    ])('%s is tampering, and leads nowhere', async (_, options) => {
      const proxy = await scripted(options);
      expect(await visit(proxy)).toMatchObject({ loaded: false, reason: 'tampered' });
      expect(proxy.seen.filter(({ target }) => !target.startsWith(judge.url))).toEqual([]);
    });

    test('headers that name another site lead nowhere', async () => {
      const headers = {
        link: '<http://elsewhere.test/>; rel=preload; as=image',
        refresh: '0;url=http://elsewhere.test/',
      };
      const proxy = await scripted({ meddle: (_, reply) => void reply.setHeaders(new Map(Object.entries(headers))) });
      expect(exitOf(await visit(proxy))).toBe('127.0.3.1');
      expect(proxy.seen.filter(({ target }) => target.includes('elsewhere'))).toEqual([]);
    });

    test('an endless WebSocket message is held back', async () => {
      const server = http.createServer();
      let megabytes = 0;
      new WebSocketServer({ server }).on('connection', (socket) => {
        const more = () =>
          socket.send(Buffer.alloc(2 ** 20), { fin: false }, (error) => error || (megabytes++, more()));
        socket.on('error', () => socket.terminate());
        more();
      });
      const proxy = await scripted({ tunnelPort: (await own(serve(server))).port });
      expect(await visit(proxy, { timeoutMs: 4000 })).toMatchObject({ reason: 'timeout' });
      expect(megabytes).toBeLessThan(50);
    });

    test('a body that drips is a timeout, and one cut short a reset', async () => {
      const dripping = await scripted({ meddle: (_, reply) => reply.write('<!doctype') });
      expect(await visit(dripping, { timeoutMs: 1000 })).toMatchObject({ reason: 'timeout' });
      const cut = await scripted({
        meddle: (_, reply) => reply.writeHead(200, { 'content-length': 900 }).write('<!doctype', () => reply.destroy()),
      });
      expect(await visit(cut)).toMatchObject({ reason: 'reset' });
    });

    test('a forged certificate is interception, even with the genuine one appended', async () => {
      const { key, cert } = await selfSigned(['127.0.0.1']);
      const forger = await own(serve(https.createServer({ key, cert: cert + judge.certificate.cert })));
      const proxy = await scripted({ tunnelPort: forger.port });
      expect(await visit(proxy, { tls: true })).toMatchObject({ reason: 'tls-intercepted' });
      expect(new Set(proxy.seen.map(({ target }) => target))).toEqual(new Set([`127.0.0.1:${judge.port}`]));
    });
  });

  test('no login, cookie, cached reply, connection or zone passes from one visit to the next', async () => {
    const keep = new Map([
      ['set-cookie', 'mark=1; Max-Age=600'],
      ['cache-control', 'max-age=600'],
    ]);
    const logins = { 'ann:one': '127.0.3.1', 'bob:two': '127.0.3.2' };
    const proxy = await scripted({ logins, meddle: (_, reply) => void reply.setHeaders(keep) });
    const first = await visit(proxy, { user: 'ann', pass: 'one', timezone: 'Asia/Kolkata' });
    expect([exitOf(first), first.utcOffsetMinutes]).toEqual(['127.0.3.1', 330]);
    const before = proxy.seen.splice(0);
    expect(before.some(({ headers }) => headers.cookie)).toBe(true);

    expect(await visit(proxy, { user: 'ann', pass: 'wrong' })).toMatchObject({ reason: 'auth' });
    expect(await visit(proxy)).toMatchObject({ reason: 'auth' });
    const last = await visit(proxy, { user: 'bob', pass: 'two' });
    expect([exitOf(last), last.utcOffsetMinutes]).toEqual(['127.0.3.2', 0 - new Date().getTimezoneOffset()]);

    const ports = before.map(({ clientPort }) => clientPort);
    expect(proxy.seen.filter(({ login, clientPort }) => login === 'ann:one' || ports.includes(clientPort))).toEqual([]);
    expect(proxy.seen.filter(({ target, headers }) => target.endsWith('page') && headers.cookie)).toEqual([]);
    expect(proxy.seen.filter(({ target }) => target.endsWith('script'))).toHaveLength(1);
  });

  test('visits at the same time keep their own proxy and zone', async () => {
    const zones = { 'Asia/Tokyo': 540, 'Asia/Kolkata': 330, 'America/Lima': -300 };
    const visits = Object.keys(zones).map(async (timezone, index) => {
      const seen = await visit(await scripted({ exit: `127.0.4.${index + 1}` }), { timezone });
      return [exitOf(seen), seen.utcOffsetMinutes];
    });
    const wanted = Object.values(zones).map((offset, index) => [`127.0.4.${index + 1}`, offset]);
    expect(await Promise.all(visits)).toEqual(wanted);
  });

  describe('WebRTC', () => {
    test('with the policy nothing leaks, and only one control run reaches the STUN server', async () => {
      const stun = await own(testJudge());
      const proxy = await scripted();
      expect((await visit(proxy, { stun })).webrtcAddresses).toEqual([]);
      expect(new Set(stun.requests.splice(0).map(({ part }) => part))).toEqual(new Set(['stun']));
      expect((await visit(proxy, { stun })).webrtcAddresses).toEqual([]);
      expect(stun.requests).toEqual([]);
    });

    test('a silent STUN server leaves it untested', async () => {
      const socket = await own(createSocket('udp4'));
      await once(socket.bind(0, '127.0.0.1'), 'listening');
      const stun = { host: '127.0.0.1', port: socket.address().port };
      expect(await visit(await scripted(), { stun })).toMatchObject({ loaded: true, webrtcAddresses: null });
    });

    test('without the policy our own address leaks', async () => {
      const careless = await own(makeDriver({}, { webrtcPolicy: false }));
      await careless.start();
      const seen = await careless.visit(visitOf(judge, await scripted(), { stun: judge }), NEVER);
      expect(exitOf(seen)).toBe('127.0.3.1');
      expect(seen.webrtcAddresses).toContain('127.0.0.1');
    });
  });
}
