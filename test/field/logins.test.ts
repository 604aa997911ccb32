// What a proxy does with our login, and with a caller whose greeting it does not know.
import { beforeAll, describe } from 'vitest';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { tinyproxy } from '../support/servers.js';
import { HANDLED, inFrontOf, socksProxy, webProxy } from './support/proxies.js';
import { bothWays, checkTogether, listedAs, saying } from './support/together.js';

const { own } = useScope('all');
const LOGIN = 'ann:correct-horse';
let judge;

beforeAll(async () => {
  judge = await own(testJudge());
});

describe('a login that reaches the site', () => {
  const LEAKS = { verdict: 'unsafe/tampered', words: saying('hands your login on'), contentIntact: null };
  const withLogin = listedAs(`http://${LOGIN}@`);
  const adding =
    (headers, when = () => true) =>
    (place) =>
      webProxy(place, { onRequest: (request) => when(request) && Object.assign(request.headers, headers) });

  checkTogether(
    () => ({ ...bothWays(judge), samples: 5, timeout: 4 }),
    [
      ['tinyproxy with no logins of its own', tinyproxy, LEAKS, withLogin],
      ['in another header', adding({ 'x-original-auth': `Basic ${btoa(LOGIN)}` }), LEAKS, withLogin],
      ['in a URL', adding({ 'x-upstream': `http://${LOGIN}@gate.example` }), LEAKS, withLogin],
      ['in one sample', adding({ 'x-key': 'correct-horse' }, ({ number }) => number === 12), LEAKS, withLogin],
      [
        'not with tinyproxy that checks it',
        (place) => tinyproxy({ ...place, config: ['BasicAuth ann correct-horse'] }),
        { verdict: 'ok' },
        withLogin,
      ],
      [
        "not if it is somebody else's",
        adding({ 'proxy-authorization': `Basic ${btoa('bob:other')}` }),
        { verdict: 'ok', anonymity: 'anonymous' },
        withLogin,
      ],
      ['not if it is the user name alone', adding({ 'x-user': 'ann' }), { verdict: 'ok' }, withLogin],
    ],
  );
});

describe('a proxy that bans a caller after one wrong greeting', () => {
  const banning =
    (start, isRight, turnAway = (client) => client.resetAndDestroy()) =>
    (place) => {
      let isBanned = false;
      return inFrontOf(place, start(place), {
        admit: (client) => (isBanned ? (turnAway(client), HANDLED) : undefined),
        up(piece, connection) {
          if (!connection.hasSpoken && !isRight(piece)) isBanned = true;
          connection.hasSpoken = true;
          if (isBanned) connection.client.destroy();
        },
      });
    };
  const isHttp = (piece) => /^[A-Z]{3}/.test(piece.toString('latin1'));
  const isSocks5 = ([version]) => version === 5;
  const HINT = saying('name its scheme');

  checkTogether(
    () => ({ ...bothWays(judge), stages: 'curl,browser', samples: 3, timeout: 4, browserTimeout: 4 }),
    [
      [
        'is ok if our first greeting is its own',
        banning(webProxy, isHttp),
        { verdict: 'ok', samples: { succeeded: 3 }, requests: { failed: 0 }, words: HINT },
      ],
      ['gets a hint otherwise', banning(socksProxy, isSocks5), { status: 'dead', words: HINT }],
      ['gets one if the ban is silence', banning(socksProxy, isSocks5, () => {}), { status: 'dead', words: HINT }],
      [
        'works in full once its scheme is named',
        banning(socksProxy, isSocks5),
        { verdict: 'ok', browser: { score: 100 } },
        listedAs('socks5://'),
      ],
    ],
  );
});
