import https from 'node:https';
import { connect } from 'node:net';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { checkAll, checkOne, checkWithRecords, verdictOf } from '../support/checking.js';
import * as fake from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks, squid, tinyproxy } from '../support/servers.js';

const shared = useScope('all');
const { own } = useScope();
const EXIT = '127.0.2.1';
const OK = 'HTTP/1.1 200 OK\r\n';
let judge, both, httpbin, stranger;

beforeAll(async () => {
  judge = await shared.own(testJudge());
  both = { judge: [judge.url, judge.tlsUrl], ca: judge.caFile };
  httpbin = { judge: (await shared.own(otherJudge('httpbin'))).url };
  stranger = await selfSigned(['127.0.0.1']);
});

/** The verdicts with the scheme named and left out, by our judge and by a third-party one. */
async function verdictsFor(server, options = {}) {
  const { address } = await own(server);
  const runs = [both, httpbin].map((judges) => checkAll([address, `http://${address}`], { ...judges, ...options }));
  return [...new Set((await Promise.all(runs)).flat().map(verdictOf))];
}

describe('what is no proxy', () => {
  const page =
    (type, body, status = 200) =>
    () =>
      fake.answering((socket) =>
        socket.end(`HTTP/1.1 ${status} X\r\nContent-Type: ${type}\r\nLocation: http://127.0.0.1:1/\r\n\r\n${body}`),
      );

  it.each([
    ['a web server that answers HTML to anything', page('text/html', '<h1>It works</h1>')],
    ['a web server that answers JSON to anything', page('application/json', '{"status":"ok"}')],
    ['a web server whose JSON holds an address', page('application/json', '{"ip":"127.0.2.9"}')],
    [
      'a web server that repeats the URL',
      () => fake.webServer((request, response) => response.end(`No page ${request.url}`)),
    ],
    ['a web server that finds nothing', page('text/html', 'Not found', 404)],
    ['a captive portal that redirects', page('text/html', '', 302)],
    ['a captive portal that asks for a login', page('text/html', 'Sign in', 511)],
    ['an SSH server', () => fake.rawServer((socket) => socket.write('SSH-2.0-OpenSSH_9.2\r\n'))],
    ['garbage', () => fake.answering((socket) => socket.write(Buffer.from('ff1b5b324a00e1', 'hex')))],
    [
      'garbage that starts as SOCKS does',
      () => fake.answering((socket) => socket.write(Buffer.from('0577770000', 'hex'))),
    ],
    ['an echo server', () => fake.rawServer((socket) => socket.pipe(socket))],
  ])('%s', async (_name, start) => {
    expect(await verdictsFor(start(), { timeout: 3 })).toEqual(['dead/not-a-proxy']);
  });

  it('an echo server that is listed with a login', async () => {
    const { address } = await own(fake.rawServer((socket) => socket.pipe(socket)));
    const results = await checkAll([`ann:secret@${address}`, `socks5://bob:secret@${address}`], {
      ...both,
      timeout: 3,
    });
    expect(results.map(verdictOf)).toEqual(['dead/not-a-proxy', 'dead/not-a-proxy']);
  });

  it('the judge itself, which would seem to relay its own reply', async () => {
    expect(verdictOf(await checkOne(`http://127.0.0.1:${judge.port}`, both))).toBe('dead/not-a-proxy');
  });

  it('a closed port, at the cost of one connection', async () => {
    const port = await freePort();
    const dialled = [];
    const dial = (to, host) => (dialled.push(to), connect(to, host));
    expect(await checkOne(`127.0.0.1:${port}`, { ...both, dial })).toMatchObject({
      status: 'dead',
      reason: 'refused',
      tunnel: null,
    });
    expect(dialled.filter((to) => to === port)).toHaveLength(1);
  });

  it('a name that does not exist', async () => {
    expect(verdictOf(await checkOne('proxy.invalid:8080', both))).toBe('dead/dns');
  });
});

describe('unsafe proxies', () => {
  const editing = (change) =>
    fake.httpProxy({
      exit: EXIT,
      edit: (reply) => void (reply.body = change(reply.body, reply.headers['content-type'])),
    });

  it.each([
    ['adds a script after the reply', (body) => `${body}<script>x()</script>`],
    ['adds a comment before it', (body) => `<!-- hi -->${body}`],
    ['adds only white space', (body) => `${body}\n`],
    ['adds a field', (body) => body.replace('{', '{"advert":1,')],
  ])('%s', async (_name, change) => {
    expect(await verdictsFor(editing(change))).toEqual(['unsafe/tampered']);
  });

  it('replays the first reply that it saw', async () => {
    for (const judges of [both, httpbin]) {
      let stored;
      const { address } = await own(editing((body) => (stored ??= body)));
      for (let run = 0; run < 2; run++)
        expect(verdictOf(await checkOne(`http://${address}`, judges))).toBe('unsafe/tampered');
    }
  });

  it('forges a reply around the fresh value', async () => {
    const forger = fake.webServer((request, response) => {
      const args = Object.fromEntries(new URL(request.url, 'http://x').searchParams);
      response.end(JSON.stringify({ origin: '127.0.2.7', headers: {}, args }));
    });
    expect(await verdictsFor(forger)).toEqual(['unsafe/tampered']);
  });

  it.each([
    ['changes the exit address in the reply', (body) => body.replace(EXIT, '127.0.2.2')],
    ['alters only HTML', (body, type) => (type.includes('html') ? body.replace('</body>', '<b>ad</b></body>') : body)],
    ['alters only scripts', (body, type) => (type.includes('javascript') ? `${body};mine()` : body)],
  ])('%s, which our own judge shows', async (_name, change) => {
    const { address } = await own(editing(change));
    expect(await checkOne(address, both)).toMatchObject({
      status: 'unsafe',
      reason: 'tampered',
      evidence: [expect.any(String)],
    });
  });

  it('swaps plain pages for its own while it tunnels honestly', async () => {
    expect(
      await verdictsFor(fake.httpProxy({ exit: EXIT, onGet: (_request, response) => response.end('Buy now') })),
    ).toEqual(['unsafe/tampered']);
  });

  it('forges the certificate', async () => {
    const inside = https.createServer(stranger, (_request, response) => response.end('{}'));
    const onConnect = (_request, client) => void (client.write(`${OK}\r\n`), inside.emit('connection', client));
    const { address } = await own(fake.httpProxy({ exit: EXIT, onConnect }));
    expect(verdictOf(await checkOne(address, both))).toBe('unsafe/tls-intercepted');
  });
});

describe('hostile peers', () => {
  const bomb = gzipSync(Buffer.alloc(64 * 1024 * 1024));
  const after = (head, go) => () => fake.answering((socket) => (socket.write(head), go(socket)));

  it.each([
    ['silence', () => fake.rawServer(() => {}), 'timeout'],
    ['a header byte now and then', after(`${OK}X: `, (socket) => fake.drip(socket, 'a')), 'timeout'],
    ['a body byte now and then', after(`${OK}\r\n`, (socket) => fake.drip(socket, ' ')), /timeout|not-a-proxy/],
    ['endless headers', after(OK, (socket) => fake.flood(socket, 'X-A: b\r\n'.repeat(500))), 'not-a-proxy'],
    [
      'endless interim responses',
      after('', (socket) => fake.flood(socket, 'HTTP/1.1 100 Go\r\n\r\n'.repeat(200))),
      'not-a-proxy',
    ],
    ['an endless body', after(`${OK}\r\n`, (socket) => fake.flood(socket, 'a'.repeat(8192))), 'not-a-proxy'],
    [
      'endless chunks',
      after(`${OK}Transfer-Encoding: chunked\r\n\r\n`, (socket) => fake.flood(socket, '1\r\na\r\n'.repeat(999))),
      'not-a-proxy',
    ],
    ['a huge stated length', after(`${OK}Content-Length: 99999999999999\r\n\r\n`, () => {}), 'not-a-proxy'],
    ['a compression bomb', after(`${OK}Content-Encoding: gzip\r\n\r\n`, (socket) => socket.end(bomb)), 'not-a-proxy'],
    [
      'a close in mid-answer, CONNECT included',
      () => fake.answering((socket) => socket.end('HTTP/1.1 200 Conn')),
      'reset',
    ],
    ['a close at once', () => fake.rawServer((socket) => socket.destroy()), 'reset'],
    ['a reset', () => fake.answering((socket) => socket.resetAndDestroy()), 'reset'],
  ])('%s', async (_name, start, reason) => {
    for (const verdict of await verdictsFor(start(), { timeout: 2 }))
      expect(verdict).toMatch(new RegExp(`^dead/(${reason.source ?? reason})$`));
  });

  it('one that hangs only on CONNECT works, without a tunnel', async () => {
    const { address } = await own(fake.httpProxy({ exit: EXIT, onConnect: () => {} }));
    expect(await checkOne(`http://${address}`, { ...both, timeout: 2 })).toMatchObject({ status: 'ok', tunnel: false });
  });
});

describe('working proxies', () => {
  it.each([
    ['refuses', (_request, response) => response.writeHead(405).end(), 'elite'],
    ['closes on', (request) => request.socket.destroy(), 'elite'],
    ['is silent on', () => {}, null],
  ])('CONNECT only: it %s anything else', async (_name, onGet, anonymity) => {
    const { address } = await own(fake.httpProxy({ exit: EXIT, onGet }));
    const working = { status: 'ok', protocols: ['http'], plainHttp: false, exitIp: EXIT, anonymity };
    expect(await checkOne(address, { ...both, timeout: 3 })).toMatchObject({ ...working, tunnel: true });
    expect(await checkOne(address, { ...httpbin, timeout: 3 })).toMatchObject({ ...working, tunnel: null });
  });

  it('CONNECT only, and only to the TLS port', async () => {
    const tlsJudge = await own(testJudge());
    const proxy = await own(squid({ exit: EXIT, config: [`acl tls port ${tlsJudge.port}`, 'http_access deny !tls'] }));
    const result = await checkOne(proxy.address, { judge: [judge.url, tlsJudge.tlsUrl], ca: tlsJudge.caFile });
    expect(result).toMatchObject({ status: 'ok', plainHttp: false, tunnel: true, anonymity: null, exitIp: EXIT });
  });

  it('no CONNECT', async () => {
    const proxy = await own(squid({ exit: EXIT, config: ['http_access deny CONNECT'] }));
    expect(await checkOne(proxy.address, both)).toMatchObject({ status: 'ok', plainHttp: true, tunnel: false });
  });

  it('SOCKS4 only, with the user name as its id', async () => {
    const requests = [];
    const { address } = await own(fake.answering(fake.socks4Handler({ exit: EXIT, requests })));
    expect(await checkOne(`ann:pw@${address}`, both)).toMatchObject({
      status: 'ok',
      protocols: ['socks4'],
      tunnel: true,
      anonymity: 'elite',
    });
    expect(requests[0]).toEqual({ user: 'ann', host: '127.0.0.1' });
  });

  it('SOCKS4a that wants names, and SOCKS5 that wants addresses', async () => {
    const four = await own(fake.answering(fake.socks4Handler({ exit: EXIT, namesOnly: true })));
    const five = await own(fake.answering(fake.socks5Handler({ exit: EXIT })));
    const results = await checkAll([`socks4a://${four.address}`, `socks5://${five.address}`], {
      judge: `http://localhost:${judge.port}/`,
    });
    expect(results.map(verdictOf)).toEqual(['ok', 'ok']);
  });

  it('several protocols on one port, unless the list names one', async () => {
    const { address } = await own(fake.everyProtocol({ exit: EXIT }));
    expect(await checkOne(address, both)).toMatchObject({
      proxy: `http://${address}`,
      protocols: ['http', 'socks4', 'socks5'],
    });
    expect(await checkOne(`socks4://${address}`, both)).toMatchObject({
      proxy: `socks4://${address}`,
      protocols: ['socks4'],
    });
  });

  it('an IPv6 entry', async () => {
    const { address } = await own(fake.httpProxy({ exit: EXIT, host: '::1' }));
    expect(await checkOne(address, both)).toMatchObject({
      status: 'ok',
      proxy: `http://${address}`,
      host: '::1',
      exitIp: EXIT,
    });
  });

  it('a name whose first address is closed', async () => {
    const { port } = await own(fake.httpProxy({ exit: EXIT, host: '127.0.2.30' }));
    const lookup = async () => ['127.0.2.31', '127.0.2.30'];
    expect(verdictOf(await checkOne(`gateway.test:${port}`, { ...both, lookup }))).toBe('ok');
  });

  it('an IPv6 exit', async () => {
    const six = await own(testJudge({ host: '::1' }));
    const proxies = [await own(fake.httpProxy({ exit: '::1' })), await own(microsocks({ exit: '::1' }))];
    const results = await checkAll(
      proxies.map(({ address }) => address),
      { judge: [six.url, six.tlsUrl], ca: six.caFile },
    );
    expect(results).toMatchObject(Array(2).fill({ status: 'ok', exitIp: '::1', tunnel: true }));
  });

  it.each([
    [
      'in chunks',
      ({ status, headers, body }, response) => (
        response.writeHead(status, headers).write(body.slice(0, 9), 'latin1'),
        response.end(body.slice(9), 'latin1')
      ),
    ],
    [
      'compressed',
      ({ status, headers, body }, response) =>
        response
          .writeHead(status, { ...headers, 'content-encoding': 'gzip' })
          .end(gzipSync(Buffer.from(body, 'latin1'))),
    ],
    [
      'as HTTP/1.0 with bare line feeds',
      ({ status, headers, body }, response) => {
        const lines = Object.entries({ ...headers, connection: 'close' }).map(([name, value]) => `${name}: ${value}\n`);
        response.socket.end(`HTTP/1.0 ${status} X\n${lines.join('')}\n${body}`, 'latin1');
      },
    ],
  ])('a reply %s', async (_name, send) => {
    expect(
      await verdictsFor(fake.httpProxy({ exit: EXIT, edit: (reply, response) => (send(reply, response), false) })),
    ).toEqual(['ok']);
  });

  it('an exit that changes with each request', async () => {
    let turn = 0;
    const { address } = await own(fake.httpProxy({ exit: () => `127.0.3.${(turn++ % 200) + 1}` }));
    for (const judges of [both, httpbin, { judge: judge.url }, { ...both, judge: judge.tlsUrl }]) {
      expect(await checkOne(address, judges)).toMatchObject({ status: 'ok', rotating: true });
    }
  });

  it('one that fails once', async () => {
    let requests = 0;
    const onGet = (_request, response) => (requests++ === 0 ? response.writeHead(503).end() : 'forward');
    const { address } = await own(fake.httpProxy({ exit: EXIT, onGet, headers: { 'x-real-ip': '127.0.0.1' } }));
    expect(await checkOne(`http://${address}`, both)).toMatchObject({ status: 'ok', anonymity: 'transparent' });
  });
});

describe('logins and rules', () => {
  const user = 'änn @x';
  const pass = 'p@:#%/ ß€';

  it('carries any characters, and tells a wrong or missing login', async () => {
    const proxies = [
      await own(fake.httpProxy({ exit: EXIT, login: `${user}:${pass}` })),
      await own(microsocks({ exit: EXIT, user, pass })),
    ];
    for (const { port } of proxies) {
      const at = { host: '127.0.0.1', port };
      const right = await checkOne({ ...at, user, pass }, both);
      expect(right).toMatchObject({ status: 'ok', user, pass, tunnel: true });
      expect(await checkOne(right.proxy, both)).toMatchObject({ status: 'ok', user, pass });
      expect((await checkAll([{ ...at, user, pass: 'no' }, at], both)).map(verdictOf)).toEqual([
        'dead/auth',
        'dead/auth',
      ]);
    }
  });

  it('tells a wrong login at tinyproxy', async () => {
    const { address } = await own(tinyproxy({ exit: EXIT, config: ['BasicAuth ann s3cret'] }));
    expect((await checkAll([`ann:no@${address}`, address], both)).map(verdictOf)).toEqual(['dead/auth', 'dead/auth']);
  });

  it.each([
    ['Squid', () => squid({ exit: EXIT, config: ['http_access deny all'] })],
    ['tinyproxy', () => tinyproxy({ exit: EXIT, config: ['Allow 127.0.2.99'] })],
    ['SOCKS5', () => fake.answering(fake.socks5Handler({ exit: EXIT, code: 2 }))],
    ['SOCKS4', () => fake.answering(fake.socks4Handler({ exit: EXIT, code: 91 }))],
  ])('a refusal by rule at %s is denied', async (_name, start) => {
    expect(verdictOf(await checkOne((await own(start())).address, { ...both, timeout: 3 }))).toBe('dead/denied');
  });

  it('keeps a login that the proxy passes on out of the evidence', async () => {
    const headers = { 'proxy-authorization': `Basic ${btoa('ann:s3cret')}`, 'x-user': 'ann:s3cret' };
    const { address } = await own(fake.httpProxy({ exit: EXIT, headers }));
    const [result] = await checkWithRecords([`ann:s3cret@${address}`], both);
    expect(result.evidence).toEqual(['it hands your login on to every site, in the header proxy-authorization']);
    expect(JSON.stringify(result.record)).not.toMatch(new RegExp(`s3cret|${btoa('ann:s3cret')}`));
  });
});

describe('https://', () => {
  it('is TLS to the proxy, found with or without the scheme', async () => {
    const { address } = await own(
      fake.tlsServer(judge.certificate, fake.httpProxyServer({ exit: EXIT, login: 'ann:s3cret' })),
    );
    const results = await checkAll([`https://ann:s3cret@${address}`, `ann:s3cret@${address}`], both);
    expect(results).toMatchObject(
      Array(2).fill({ status: 'ok', protocols: ['https'], tunnel: true, anonymity: 'elite' }),
    );
  });

  it('falls back to a plain proxy', async () => {
    const { address } = await own(tinyproxy({ exit: EXIT }));
    expect(await checkOne(`https://${address}`, both)).toMatchObject({
      status: 'ok',
      proxy: `http://${address}`,
      protocols: ['http'],
    });
  });

  it('never sends a login in the clear', async () => {
    let heard = '';
    const { address } = await own(
      fake.answering((socket, first) => ((heard += first), socket.end('HTTP/1.1 400 Bad\r\n\r\n'))),
    );
    expect(verdictOf(await checkOne(`https://ann:s3cret@${address}`, both))).toBe('dead/tls');
    expect(heard).not.toMatch(/Authorization|s3cret/);
  });

  it('sends no login to a certificate that does not verify', async () => {
    const logins = [];
    const inner = fake.httpProxyServer({ exit: EXIT });
    inner.on('request', (request) => logins.push(request.headers['proxy-authorization']));
    const { address } = await own(fake.tlsServer(stranger, inner));
    expect(verdictOf(await checkOne(`https://ann:s3cret@${address}`, both))).toBe('dead/tls');
    expect(logins).toEqual([]);
    expect(await checkOne(`https://${address}`, both)).toMatchObject({
      status: 'ok',
      evidence: [expect.stringContaining('does not verify')],
    });
  });
});

describe('anonymity', () => {
  it.each([
    [{}, 'elite'],
    [{ 'cache-control': 'max-age=0' }, 'elite'],
    [{ via: '1.1 box' }, 'anonymous'],
    [{ 'x-forwarded-for': 'unknown' }, 'anonymous'],
    [{ 'x-forwarded-for': '127.0.0.19' }, 'anonymous'],
    [{ 'x-forwarded-host': '127.0.0.1:JUDGE' }, 'anonymous'],
    [{ 'x-forwarded-for': '127.0.0.1' }, 'transparent'],
    [{ forwarded: 'for="127.0.0.1:5123"' }, 'transparent'],
    [{ 'x-anything': '[::ffff:7f00:1]' }, 'transparent'],
    [{ 'user-agent': 'relay for 127.0.0.1.' }, 'transparent'],
  ])('%j is %s', async (added, anonymity) => {
    const headers = JSON.parse(JSON.stringify(added).replace('JUDGE', judge.port));
    const { address } = await own(fake.httpProxy({ exit: EXIT, headers }));
    const result = await checkOne(`http://${address}`, both);
    expect(result).toMatchObject({ status: 'ok', anonymity });
    expect(result.evidence.map((line) => line.split(':')[0])).toEqual(anonymity === 'elite' ? [] : Object.keys(added));
  });

  it('is transparent for a proxy on our own address', async () => {
    const { address } = await own(microsocks({ exit: '127.0.0.1' }));
    expect(await checkOne(address, both)).toMatchObject({ status: 'ok', anonymity: 'transparent' });
  });

  it('is not known for an HTTP proxy without an http:// judge', async () => {
    const tlsOnly = { ...both, judge: judge.tlsUrl };
    expect(await checkOne((await own(tinyproxy({ exit: EXIT }))).address, tlsOnly)).toMatchObject({
      anonymity: null,
      plainHttp: null,
      tunnel: true,
    });
    expect(await checkOne((await own(microsocks({ exit: EXIT }))).address, tlsOnly)).toMatchObject({
      anonymity: 'elite',
    });
  });
});
