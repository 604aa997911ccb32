// Paid gateways on real sockets. test/runner/gateways.test.ts has the rates of error.
import { beforeAll, describe, expect, it } from 'vitest';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { randomFrom } from '../runner/simulation/world.js';
import { checkOne } from '../support/checking.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { SCRIPT, answeringInstead, changing, endsIn, inject, isHtml, nth, always } from './support/edits.js';
import { atRandom, FAILURES, flakyGateway, flakySocks } from './support/flaky.js';
import { HANDLED, intercept, rawReply, refusingAll, socksProxy, webProxy } from './support/proxies.js';
import { anythingBut, bothWays, checkTogether, listedAs, newPlace, saying } from './support/together.js';

const { own } = useScope('all');
const WAYS = Object.keys(FAILURES);
const WORKS = { verdict: 'ok', plainHttp: true, tunnel: true };
const withLogin = listedAs('http://ann:secret@');
let judge, stranger;

beforeAll(async () => {
  judge = await own(testJudge());
  stranger = await selfSigned(['127.0.0.1']);
});

/** The first three requests fail, and after that two in every five. */
function often(how) {
  let count = 0;
  return () => (++count <= 3 || count % 5 < 2) && how;
}

/** From its nth request on, it fails for ten seconds. */
function offline(nthRequest: number, how) {
  let [count, backAt] = [0, 0];
  return () => {
    if (++count === nthRequest) backAt = Date.now() + 10_000;
    return Date.now() < backAt && how;
  };
}

function nthOnly(nthRequest: number, how) {
  let count = 0;
  return () => ++count === nthRequest && how;
}

function oneASecond(how) {
  let servedAt = 0;
  return () => (Date.now() - servedAt < 1000 ? how : void (servedAt = Date.now()));
}

describe('a gateway whose requests fail', () => {
  const injects = { onReply: (reply) => isHtml(reply) && inject(reply) };
  const intercepts = { onConnect: (_target, client) => intercept(client, stranger) };
  const nothingFalse = { verdict: 'ok', plainHttp: anythingBut(false), tunnel: anythingBut(false) };
  const eachWay = (name, hooks, expected) =>
    WAYS.map((how) => [`with ${how} ${name}`, (place) => flakyGateway(place, often(how), hooks), expected, withLogin]);

  checkTogether(
    () => ({ ...bothWays(judge), timeout: 6 }),
    [
      ...eachWay(
        'works',
        {},
        { ...WORKS, contentIntact: true, untested: expect.toSatisfy((tests) => !tests.content && !tests.tls) },
      ),
      ...eachWay('and that injects is unsafe', injects, { verdict: 'unsafe/tampered' }),
      ...eachWay('and that intercepts is unsafe', intercepts, { verdict: 'unsafe/tls-intercepted' }),
      ['in every way works', (place) => flakyGateway(place, atRandom(randomFrom(1), 0.4, WAYS)), WORKS, withLogin],
      [
        'with a long Retry-After, and that intercepts, is unsafe',
        (place) => flakyGateway(place, nthOnly(2, 'come back later'), intercepts),
        { verdict: 'unsafe/tls-intercepted' },
        withLogin,
      ],
      ...['a hang', 403, 502].map((how) => [
        `with ${how} in SOCKS5 works`,
        (place) => flakySocks(place, often(how)),
        WORKS,
        listedAs('socks5://ann:secret@'),
      ]),
      ...[502, 'a reset', 'a hang'].flatMap((how) =>
        [2, 5].map((at) => [
          `with ${how} for ten seconds from request ${at} loses no feature`,
          (place) => flakyGateway(place, offline(at, how)),
          WORKS,
          withLogin,
        ]),
      ),
      ...[429, 403].map((how) => [
        `with ${how} above one a second loses no feature`,
        (place) => flakyGateway(place, oneASecond(how)),
        nothingFalse,
        withLogin,
      ]),
    ],
  );

  it('with 429 has those failures in its samples', async () => {
    let count = 0;
    const gateway = await own(flakyGateway(newPlace(), () => ++count % 10 < 3 && 429));
    const { samples } = await checkOne(withLogin(gateway.address), { ...bothWays(judge), samples: 20 });
    expect(samples).toMatchObject({ tried: 20, succeeded: 14 });
  });

  it('passes in Chrome too', async () => {
    const ways = ['502', '503', 'a reset', 'a 502 page with a script'];
    const gateway = await own(flakyGateway(newPlace(), atRandom(randomFrom(2), 0.3, ways)));
    const result = await checkOne(withLogin(gateway.address), { ...bothWays(judge), stages: 'curl,browser' });
    expect(result).toMatchObject({ status: 'ok', browser: { exitIp: result.exitIp } });
  });
});

describe("a vendor's refusal", () => {
  const says =
    (line, headers = [], body = '') =>
    (place) =>
      refusingAll(place, rawReply(line, body, headers));
  const row = (name, start, verdict, words, listing = withLogin) => [
    name,
    start,
    { verdict, detail: saying(words) },
    listing,
  ];
  const blocked = 'Proxy-Status: gate; error=http_request_denied; details="This site is not in your plan"';

  checkTogether(
    () => ({ ...bothWays(judge), timeout: 4 }),
    [
      ...[452, 465, 490, 499].map((code) =>
        row(`${code}`, says(`${code} Target Blocked`), 'dead/denied', 'Target Blocked'),
      ),
      row('400 with Proxy-Status', says('400 Bad Request', [blocked]), 'dead/denied', 'not in your plan'),
      row(
        '404 with x-brd-err-code',
        says('404 Not Found', ['x-brd-err-code: policy_20050']),
        'dead/denied',
        'policy_20050',
      ),
      row('400 with X-SOAX-Error', says('400 Bad Request', ['X-SOAX-Error: no_package']), 'dead/denied', 'no_package'),
      row(
        '429 from the proxy',
        says('429 Busy', ['Proxy-Status: gate; error=connection_limit_reached']),
        'dead/denied',
        'connection_limit',
      ),
      row(
        'a timeout in Proxy-Status',
        says('502 No', ['Proxy-Status: gate; error=connection_timeout']),
        'dead/timeout',
        'connection_timeout',
      ),
      row(
        '407 whose page has a title',
        says('407 Login', [], '<title>Error</title><p>Sorry. Traffic limit reached.</p>'),
        'dead/denied',
        'Traffic limit reached',
      ),
      row('522', says('522 Timeout'), 'dead/timeout', '522'),
      row('597', says('597 Auth Failed'), 'dead/auth', 'Auth Failed'),
      row(
        '407 for a traffic limit',
        says('407 Login', ['X-Error-Description: Traffic limit reached']),
        'dead/denied',
        'Traffic limit',
      ),
      row('407 TRAFFIC_EXHAUSTED', says('407 TRAFFIC_EXHAUSTED'), 'dead/denied', 'TRAFFIC_EXHAUSTED'),
      row(
        '401 for an allow-list',
        says('401 No', [], 'Your IP is not in the whitelist'),
        'dead/auth',
        'not in the whitelist',
        listedAs('http://'),
      ),
      row(
        'an exit that cannot reach the judge',
        (place) => socksProxy(place, { refuse: () => 3 }),
        'dead/reset',
        'name a judge that has an IPv6 address',
        listedAs('socks5://'),
      ),
    ],
  );

  it('inside the tunnel is not put down to our own judge', async () => {
    const refuse = (_target, client) => {
      client.once('data', () => client.end(rawReply('403 Blocked'))).write(Buffer.of(5, 0, 0, 1, 0, 0, 0, 0, 0, 0));
      return HANDLED;
    };
    const proxy = await own(socksProxy(newPlace(), { refuse }));
    const result = await checkOne(`socks5://${proxy.address}`, { judge: judge.url });
    expect(result).toMatchObject({ status: 'dead', reason: 'denied', detail: saying('Blocked') });
  });
});

describe('a failure is not a forgery', () => {
  const isFile = ({ path }) => path.includes('/site/');
  checkTogether(
    () => ({ ...bothWays(judge), timeout: 4 }),
    [
      ...[404, 452, 465, 490].map((code) => [
        `every file gets ${code}`,
        answeringInstead(isFile, code, '<h1>Not for you</h1>'),
        { verdict: 'ok', contentIntact: null, untested: { content: saying(`${code}`) } },
      ]),
      [
        'a page comes once with only its headers and a length of 0',
        changing(nth(1, endsIn('.html')), (reply) => (reply.body = '')),
        { ...WORKS, contentIntact: true },
      ],
      [
        'so does a reply',
        changing(
          nth(2, ({ path }) => path === '/'),
          (reply) => (reply.body = ''),
        ),
        WORKS,
      ],
      ['every file gets 452 with a script', answeringInstead(isFile, 452, SCRIPT), { verdict: 'ok' }],
      [
        'a SOCKS5 server never asks for the login',
        socksProxy,
        { ...WORKS, words: saying('never asked for the login') },
        listedAs('socks5://ann:secret@'),
      ],
    ],
  );

  it.each(['httpbin', 'azenv', 'trace', 'ipify'])("a reply of %s's kind may end anywhere", async (kind) => {
    const other = await own(otherJudge(kind));
    const cutAt = (share) =>
      changing(nth(2, always), ({ headers, body }, response) => {
        const start = body.slice(0, Math.min(body.length - 1, Math.floor(share * body.length)));
        response.socket.end(`HTTP/1.0 200 OK\r\ncontent-type: ${headers['content-type']}\r\n\r\n${start}`);
        return HANDLED;
      });
    for (const share of [0, 0.1, 0.3, 0.5, 0.7, 0.9, 1]) {
      const proxy = await own(cutAt(share)(newPlace()));
      expect(await checkOne(`http://${proxy.address}`, { judge: other.url }), `${share}`).toMatchObject({
        status: 'ok',
      });
    }
  });
});

it('`untested` is empty when all has run, and names a kind of judge that is missing', async () => {
  const line = `http://${(await own(webProxy(newPlace()))).address}`;
  const tamperTests = async (options) => {
    // A busy machine may delay the control connections, and this judge has no DNS zone.
    return { ...(await checkOne(line, options)).untested, latency: undefined, dns: undefined };
  };
  expect(await tamperTests(bothWays(judge))).toEqual({});
  expect(await tamperTests({ judge: judge.url })).toEqual({ tls: 'no https:// judge was named' });
  expect(await tamperTests({ judge: judge.tlsUrl, ca: judge.caFile })).toMatchObject({
    content: 'no http:// judge was named',
  });
});
