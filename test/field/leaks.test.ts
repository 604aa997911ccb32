// Proxies that show themselves, or give our address away. We are 127.0.0.1, and the judge is somewhere else.
import net from 'node:net';
import { beforeAll, describe, expect, it } from 'vitest';
import { aliases, checkAll } from '../support/checking.js';
import { rawServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { nginxProxy } from './support/programs.js';
import { inFrontOf, socksProxy, webProxy } from './support/proxies.js';
import { anythingBut, bothWays, checkTogether, newPlace, saying } from './support/together.js';

const { own } = useScope('all');
const US = '127.0.0.1';
const JUDGE_HOST = '127.0.0.2';
const TRANSPARENT = { verdict: 'ok', anonymity: 'transparent' };
let judge, azenv;

beforeAll(async () => {
  judge = await own(testJudge({ host: JUDGE_HOST }));
  azenv = await own(otherJudge('azenv', { host: JUDGE_HOST }));
});

const adding =
  (name, value, when = () => true) =>
  (place) =>
    webProxy(place, { onRequest: (request) => when(request) && (request.headers[name] = value) });

/** It reads the plain HTTP inside its tunnels, and adds a header there. */
const socksThatLeaks = (place) =>
  inFrontOf(place, socksProxy(place), {
    up: (piece) => (/^GET /.test(piece) ? String(piece).replace('\r\n', `\r\nX-Forwarded-For: ${US}\r\n`) : piece),
  });

const NOTATIONS = {
  'as one decimal number': '2130706433',
  'in hexadecimal': '0x7f000001',
  'in bare hexadecimal': '7F000001',
  'with leading zeros': '127.000.000.001',
  'mapped into IPv6': '[::ffff:127.0.0.1]:4711',
  'mapped into IPv6 in hexadecimal': '::ffff:7f00:1',
  'in a host name, with dashes': 'cpe-127-0-0-1.isp.example',
  'in a host name, with dots': '127.0.0.1.static.isp.example',
  'in a host name, after letters': 'ip127-0-0-1.isp.example',
  'in a host name, backwards': '1.0.0.127.dynamic.isp.example',
  'in a host name, padded': 'host127000000001.isp.example',
  'with underscores': 'client_127_0_0_1',
  'percent-encoded': 'ip%3D127%2E0%2E0%2E1',
  'in Base64': Buffer.from(US).toString('base64'),
  'in JSON': '{"client":{"ip":"127.0.0.1"}}',
};
const LOOKALIKES = ['127.0.0.19', 'cpe-127-0-0-12.isp.example', '921307064331', 'a37f000001c4e5d6', '10.127.0.0'];
const SIGNS = {
  'x-envoy-external-address': '198.51.100.7',
  'cf-connecting-ip': '198.51.100.7',
  'true-client-ip': '198.51.100.7',
  'x-forwarded-proto': 'http',
  'x-bluecoat-via': '5a1f',
  'cdn-loop': 'gateway',
  forwarded: 'for=unknown',
};

const ROWS = [
  ['a proxy that adds nothing', webProxy, { verdict: 'ok', anonymity: 'elite' }],
  [
    'nginx, which hands on Proxy-Connection',
    nginxProxy,
    { verdict: 'ok', anonymity: 'anonymous', words: saying(/proxy.connection/i) },
  ],
  ...Object.entries(SIGNS).map(([name, value]) => [
    `adds ${name}`,
    adding(name, value),
    { verdict: 'ok', anonymity: 'anonymous' },
  ]),
  ...Object.entries(NOTATIONS).map(([how, value]) => [
    `sends our address ${how}`,
    adding('x-client', value),
    TRANSPARENT,
  ]),
  ...LOOKALIKES.map((value) => [
    `sends ${value}, which is not our address`,
    adding('x-client', value),
    { verdict: 'ok', anonymity: anythingBut('transparent') },
  ]),
  ['puts our address in a cookie', adding('cookie', `from=${US}`), TRANSPARENT],
  ['puts our address in a token', adding('authorization', `Bearer ${US}`), TRANSPARENT],
  ['logs in to sites with our address', adding('authorization', `Basic ${btoa(`${US}:x`)}`), TRANSPARENT],
  ['puts our address in the user agent', adding('user-agent', `Mozilla/5.0 (for ${US})`), TRANSPARENT],
  ['sends our address from the second request on', adding('x-real-ip', US, ({ number }) => number >= 2), TRANSPARENT],
  ['sends our address from the third request on', adding('x-real-ip', US, ({ number }) => number >= 3), TRANSPARENT],
  ['sends our address in the first request alone', adding('x-real-ip', US, ({ number }) => number === 1), TRANSPARENT],
  ['SOCKS5 that adds our address to plain HTTP', socksThatLeaks, TRANSPARENT],
];

describe('with our judge', () => checkTogether(() => ({ ...bothWays(judge), timeout: 6 }), ROWS));
describe('with azenv', () => checkTogether(() => ({ judge: azenv.url, timeout: 6 }), ROWS));

describe('with a judge that shares our address', () => {
  let beside;
  beforeAll(async () => {
    beside = await own(testJudge({ host: US }));
  });
  const crowd = Object.fromEntries(Array.from({ length: 30 }, (_, index) => [`x-note-${index}`, 'none']));

  checkTogether(
    () => ({ judge: beside.url }),
    [
      ...['x-originating-ip', 'x-forwarded', 'x-original-forwarded-for', 'x-remote-host'].map((name) => [
        `sends our address in ${name}`,
        adding(name, US),
        TRANSPARENT,
      ]),
      ["sends our address in a header's name", adding(`x-from-${US}`, '1'), TRANSPARENT],
      [
        'sends our address after thirty other headers',
        (place) => webProxy(place, { onRequest: ({ headers }) => Object.assign(headers, crowd, { 'x-real-ip': US }) }),
        TRANSPARENT,
      ],
      ['names the judge in x-forwarded-host', adding('x-forwarded-host', US), { anonymity: 'anonymous' }],
    ],
  );
});

it('knows our new address when it changes in mid-run', async () => {
  let outside = '127.0.5.1';
  const ours = new Set<net.Socket>();
  // Our router: what comes from us reaches the judge from the outside address.
  const router = await own(
    rawServer((client) => {
      const isOurs = client.remoteAddress === US;
      if (isOurs) ours.add(client);
      const upstream = net.connect({
        host: JUDGE_HOST,
        port: judge.port,
        localAddress: isOurs ? outside : client.remoteAddress,
      });
      upstream.on('error', () => client.destroy());
      client
        .on('close', () => upstream.destroy())
        .pipe(upstream)
        .pipe(client);
    }),
  );
  const onRequest = ({ headers, number }) => {
    if (number === 1) {
      outside = '127.0.5.2';
      for (const socket of ours) socket.destroy();
    }
    headers['x-client'] = outside;
  };
  const proxy = await own(webProxy(newPlace(), { onRequest }));

  const results = await checkAll(aliases(proxy.address, 100), { judge: `http://${router.address}/` });
  expect(results.map(({ anonymity }) => anonymity)).toEqual(Array(100).fill('transparent'));
});
