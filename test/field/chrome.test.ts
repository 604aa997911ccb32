// The same kinds of proxy, all the way through Chrome.
import { spawn } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { beforeAll, describe, expect, it } from 'vitest';
import { aliases, checkAll } from '../support/checking.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import {
  always,
  answeringInstead,
  changing,
  inject,
  isHtml,
  nth,
  ofType,
  SCRIPT,
  settingHeaders,
} from './support/edits.js';
import { judgeOverIpv6 } from './support/ipv6-judge.js';
import { dante, nginxProxy, squidWithDigest, squidWithMaxconn, ziproxy } from './support/programs.js';
import { dropping, inFrontOf, limitedTo, socksProxy, webProxy } from './support/proxies.js';
import { anythingBut, bothWays, checkTogether, listedAs, newPlace } from './support/together.js';

const { own } = useScope('all');
const stages = 'curl,browser';
let judge;

beforeAll(async () => {
  judge = await own(testJudge());
});

const isChrome = (request) => /Chrome\//.test(request.headers['user-agent']);
const forChrome = (when) => (reply) => isChrome(reply.request) && when(reply);
const works = ({ exit }) => ({ verdict: 'ok', stage: 'browser', browser: { exitIp: exit } });
const TAMPERED = { verdict: 'unsafe/tampered', stage: 'browser', contentIntact: anythingBut(true) };

describe('with a plain and a TLS judge', () => {
  const byName = (url) => url.replace('127.0.0.1', 'localhost');

  checkTogether(
    () => ({ judge: [judge.url, judge.tlsUrl].map(byName), ca: judge.caFile, stages }),
    [
      [
        'Squid with Digest',
        (place) => squidWithDigest({ ...place, user: 'ann', pass: 'secret' }),
        works,
        listedAs('http://ann:secret@'),
      ],
      ['Squid that allows one connection', squidWithMaxconn, works, listedAs('http://')],
      ['Dante as SOCKS4', dante, works, listedAs('socks4://')],
      ['nginx, which has no tunnels', nginxProxy, works, listedAs('http://')],
      ['ziproxy, which compresses', ziproxy, works, listedAs('http://')],
      [
        'SOCKS5 that takes only addresses',
        (place) => socksProxy(place, { refuse: ({ byName }) => (byName ? 8 : undefined) }),
        works,
      ],
      ['SOCKS5 that takes one connection', (place) => inFrontOf(place, socksProxy(place), limitedTo(1)), works],
      [
        'a proxy that drops 3 connections in 10',
        (place) =>
          inFrontOf(
            place,
            webProxy(place),
            dropping((number) => [0, 3, 7].includes(number % 10)),
          ),
        works,
        listedAs('http://'),
      ],
      ["injects into Chrome's first page alone", changing(nth(1, forChrome(isHtml)), inject), TAMPERED],
      [
        "appends to Chrome's scripts alone",
        changing(forChrome(ofType('javascript')), (reply) => (reply.body += ';planted()')),
        TAMPERED,
      ],
      ['sets a cookie for Chrome alone', settingHeaders({ 'set-cookie': 'track=1' }, forChrome(always)), TAMPERED],
      ['gives Chrome alone a 403 that carries a script', answeringInstead(forChrome(isHtml), 403, SCRIPT), TAMPERED],
      [
        'redirects Chrome alone',
        answeringInstead(forChrome(isHtml), 302, '', { location: 'http://ads.example/' }),
        TAMPERED,
      ],
      [
        'gives our address away for Chrome alone',
        (place) =>
          webProxy(place, {
            onRequest: (request) => isChrome(request) && (request.headers['x-real-ip'] = '127.0.0.1'),
          }),
        { verdict: 'ok', anonymity: 'transparent' },
      ],
    ],
  );
});

describe('with a judge over IPv6 and one over IPv4', () => {
  let urls;
  beforeAll(async () => {
    urls = [(await own(judgeOverIpv6())).url, (await own(otherJudge('httpbin'))).url];
  });

  checkTogether(
    () => ({ judge: urls, stages }),
    [
      [
        'one exit in each family costs no points',
        webProxy,
        { browser: { score: 100 } },
        (address) => aliases(address, 4),
      ],
    ],
  );
});

it('takes no points for a page that is slow because eight Chromes share busy cores', async () => {
  const proxy = await own(webProxy(newPlace()));
  const spin = 'for (const end = Date.now() + 240_000; Date.now() < end; );';
  const spinners = Array.from({ length: 3 * availableParallelism() }, () => spawn(process.execPath, ['-e', spin]));
  try {
    const results = await checkAll(aliases(proxy.address, 8), {
      ...bothWays(judge),
      stages,
      browsers: 8,
      browserTimeout: 90,
    });
    expect(results.map(({ browser }) => browser?.score)).toEqual(Array(8).fill(100));
  } finally {
    for (const spinner of spinners) spinner.kill();
  }
}, 240_000);
