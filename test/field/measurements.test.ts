// What buyers measure: samples, speed, UDP, and the hosts that a proxy reaches.
import { setTimeout as sleep } from 'node:timers/promises';
import tls from 'node:tls';
import { beforeAll, describe, expect, it } from 'vitest';
import { listen } from '../../src/common/listen.js';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { aliases, checkAll, checkOne } from '../support/checking.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks, tinyproxy } from '../support/servers.js';
import { dante, nginxProxy, squidWithDigest } from './support/programs.js';
import { dropping, HANDLED, inFrontOf, intercept, limitedTo, rawReply } from './support/proxies.js';
import { socksProxy, webProxy } from './support/proxies.js';
import { anythingBut, bothWays, checkTogether, listedAs, newPlace, saying } from './support/together.js';

const { own } = useScope('all');
const between = (low, high) =>
  expect.toSatisfy((value) => value !== null && value >= low && value <= high, `${low} to ${high}`);
const digest = (place) => squidWithDigest({ ...place, user: 'ann', pass: 'secret' });
let judge;

beforeAll(async () => {
  judge = await own(testJudge());
});

describe('--samples', () => {
  function rotatingGateway(place) {
    let turn = 0;
    const rotating = webProxy({ ...place, exit: () => `127.42.0.${(turn++ % 5) + 1}` });
    return inFrontOf(
      place,
      rotating,
      dropping((number) => number % 4 === 3),
    );
  }
  const slowNowAndThen = (place) => webProxy(place, { onRequest: ({ number }) => sleep(number % 5 === 0 ? 600 : 50) });
  const ALL = { tried: 20, succeeded: 20, exits: 1 };

  checkTogether(
    () => ({ ...bothWays(judge), samples: 20, timeout: 6 }),
    [
      [
        'a gateway that rotates over 5 exits and drops every fourth connection',
        rotatingGateway,
        {
          verdict: 'ok',
          rotating: true,
          samples: { tried: 20, succeeded: 15, exits: 5 },
          sampledExits: expect.objectContaining({ length: 5 }),
        },
        listedAs('http://'),
      ],
      [
        'a proxy that is slow for every fifth request',
        slowNowAndThen,
        { samples: { ...ALL, medianMs: between(45, 590), p95Ms: between(590, 6000), jitterMs: between(20, 6000) } },
      ],
      [
        'a proxy that takes one connection',
        (place) => inFrontOf(place, socksProxy(place), limitedTo(1)),
        { samples: ALL },
      ],
      ['Squid with Digest', digest, { samples: ALL }, listedAs('http://ann:secret@')],
      [
        'a proxy that only tunnels',
        (place) => webProxy(place, { onRequest: (_request, response) => (response.writeHead(403).end(), HANDLED) }),
        { samples: ALL },
      ],
      [
        'a proxy that gives our address away late',
        (place) =>
          webProxy(place, {
            onRequest: ({ headers, number }) => number === 20 && (headers['x-real-ip'] = '127.0.0.1'),
          }),
        { anonymity: 'transparent' },
      ],
      [
        'a proxy that swaps the page in some samples',
        (place) => webProxy(place, { onReply: (reply) => reply.request.number > 15 && (reply.body = '<h1>Buy</h1>') }),
        { verdict: 'unsafe/tampered', words: saying('something else', 'Buy') },
      ],
      [
        'a gateway that fails every other request with 502, behind many logins',
        (place) =>
          webProxy(place, {
            onRequest: ({ number }, response) =>
              number > 60 && number % 2 === 0 && (response.writeHead(502).end(), HANDLED),
          }),
        {
          verdict: 'ok',
          samples: { tried: 20, succeeded: between(3, 19) },
          words: saying(/\d+ of \d+ requests through it failed/),
        },
        (address) => aliases(address, 6),
      ],
      [
        'a proxy that changes a late reply',
        (place) =>
          webProxy(place, { onReply: (reply) => reply.request.number === 20 && (reply.body += '<script></script>') }),
        { verdict: 'unsafe/tampered' },
      ],
    ],
  );

  it("does not count a judge's failure as a failed sample", async () => {
    const httpbin = await own(otherJudge('httpbin'));
    let mendsAt;
    httpbin.trouble = (_request, response) => Date.now() < mendsAt && response.writeHead(503).end();
    const onRequest = ({ number }) => number === 10 && (mendsAt = Date.now() + 1500);
    const proxy = await own(webProxy(newPlace(), { onRequest }));

    const { status, samples } = await checkOne(`http://${proxy.address}`, { judge: httpbin.url, samples: 20 });
    expect(status).toBe('ok');
    expect(samples.tried).toBeGreaterThan(0);
    expect(samples.succeeded).toBe(samples.tried);
  });
});

describe('--speed', () => {
  const SIZE = 600_000;
  const RATE = 200_000;
  /** Each piece is due at a fixed time after the first, so a late timer does not lower the rate. */
  const throttled = {
    async down(piece, connection) {
      for (let at = 0; at < piece.length; at += 4000) {
        const slice = piece.subarray(at, at + 4000);
        const idle = performance.now() - (connection.dueAt ?? 0) > 500 || piece.length < 4000;
        connection.dueAt = (idle ? performance.now() : connection.dueAt) + (1000 * slice.length) / RATE;
        await sleep(Math.max(0, connection.dueAt - performance.now()));
        connection.client.write(slice);
      }
      return '';
    },
  };
  const zeroingLarge = (place) =>
    webProxy(place, {
      onReply: (reply) => reply.body.length > 100_000 && (reply.body = '\0'.repeat(reply.body.length)),
      onConnect: (_target, client) => (client.end(rawReply('403 Forbidden')), HANDLED),
    });
  const nearRate = { verdict: 'ok', bytesPerSecond: between(0.8 * RATE, 1.2 * RATE) };

  checkTogether(
    () => ({ ...bothWays(judge), speed: SIZE, timeout: 6 }),
    [
      ['HTTP throttled to a known rate', (place) => inFrontOf(place, webProxy(place), throttled), nearRate],
      ['SOCKS5 throttled to a known rate', (place) => inFrontOf(place, microsocks(place), throttled), nearRate],
      [
        'downloads no more than it was told',
        (place) => inFrontOf(place, tinyproxy(place)),
        ({ traffic }) => (expect(traffic.bytes).toEqual(between(SIZE, SIZE + 100_000)), { verdict: 'ok' }),
      ],
      ['Squid with Digest', digest, { bytesPerSecond: expect.any(Number) }, listedAs('http://ann:secret@')],
      ['a proxy that sends other bytes', zeroingLarge, { verdict: 'unsafe/tampered', bytesPerSecond: null }],
    ],
  );

  it('is refused before any proxy is dialled when no judge is ours', async () => {
    const [httpbin, proxy] = [await own(otherJudge('httpbin')), await own(webProxy(newPlace()))];
    await expect(checkAll([proxy.address], { judge: httpbin.url, speed: '1MB' })).rejects.toThrow(/speed.*judge/s);
    expect(proxy.connections).toBe(0);
  });
});

describe('udp', () => {
  const grantingAndDropping = async (place) => {
    const port = await freePort();
    const granted = Buffer.of(5, 0, 0, 1, ...place.host.split('.').map(Number), port >> 8, port & 255);
    return socksProxy(place, {
      refuse: ({ command }, client) => (command === 3 ? (client.write(granted), HANDLED) : undefined),
    });
  };
  const forbiddingUdp = (place) =>
    dante({ ...place, rules: ['socks block { from: 0/0 to: 0/0 command: udpassociate }'] });

  checkTogether(
    () => ({ ...bothWays(judge), timeout: 4 }),
    [
      ['Dante relays it', dante, { verdict: 'ok', udp: true }, listedAs('socks5://')],
      ['Dante with no scheme relays it', dante, { verdict: 'ok', udp: true }],
      ['Dante with a rule against it does not', forbiddingUdp, { verdict: 'ok', udp: false }, listedAs('socks5://')],
      ['microsocks does not', microsocks, { verdict: 'ok', udp: false }],
      [
        'a proxy that grants it and drops the datagrams does not',
        grantingAndDropping,
        { verdict: 'ok', udp: false, words: saying('granted a UDP relay') },
      ],
      ['is not tested on an HTTP proxy', tinyproxy, { verdict: 'ok', udp: null }],
    ],
  );
});

describe('--reach', () => {
  let shop, untrusted, closed, stranger;

  async function tlsHost(certificate) {
    const seen = { connections: 0, bytes: 0 };
    const server = tls.createServer(certificate, (socket) =>
      socket.on('error', () => socket.destroy()).on('data', ({ length }) => (seen.bytes += length)),
    );
    server.on('connection', () => seen.connections++);
    const { port } = await own(listen(server, { host: '127.0.0.1', port: 0 }));
    return { port, name: `localhost:${port}`, seen };
  }

  beforeAll(async () => {
    stranger = await selfSigned(['localhost']);
    [shop, untrusted] = [await tlsHost(judge.certificate), await tlsHost(stranger)];
    closed = `localhost:${await freePort()}`;
  });

  const atShop = (act) => (place) =>
    webProxy(place, { onConnect: ({ port }, client) => port === shop.port && (act(client), HANDLED) });
  const reaching = (reached) => () => ({
    verdict: 'ok',
    reaches: { [shop.name]: reached, [untrusted.name]: anythingBut(true), [closed]: anythingBut(true) },
  });

  checkTogether(
    () => ({ ...bothWays(judge), reach: [shop.name, untrusted.name, closed], timeout: 4 }),
    [
      ['through an HTTP proxy', webProxy, reaching(true)],
      ['through Dante as SOCKS4', dante, reaching(true), listedAs('socks4://')],
      [
        'through SOCKS5 that takes only addresses',
        (place) => socksProxy(place, { refuse: ({ byName }) => (byName ? 8 : undefined) }),
        reaching(true),
      ],
      ['through Squid with Digest', digest, reaching(true), listedAs('http://ann:secret@')],
      ['a proxy that refuses the host', atShop((client) => client.end(rawReply('403 Forbidden'))), reaching(false)],
      ['a proxy that resets for the host', atShop((client) => client.resetAndDestroy()), reaching(false)],
      ['a proxy that is silent for the host', atShop(() => {}), reaching(anythingBut(true))],
      ['a proxy with no tunnels', nginxProxy, reaching(false)],
      [
        'a proxy that intercepts that host alone',
        atShop((client) => intercept(client, stranger)),
        { verdict: 'unsafe/tls-intercepted' },
      ],
    ],
  );

  it('sends the host nothing after the handshake', () => {
    expect(shop.seen).toEqual({ connections: between(1, Infinity), bytes: 0 });
  });

  it('keeps to the address guard', async () => {
    const [guarded, proxy] = [await tlsHost(judge.certificate), await own(webProxy(newPlace()))];
    const name = `0.0.0.0:${guarded.port}`;
    await expect(checkAll([proxy.address], { ...bothWays(judge), reach: [name] })).rejects.toThrow('0.0.0.0');
    expect(guarded.seen.connections).toBe(0);
  });
});
