// Judges that answer each caller differently, and web servers that look like judges.
import { beforeAll, describe, expect, it } from 'vitest';
import { checkOne, verdictOf } from '../support/checking.js';
import { webServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { squid } from '../support/servers.js';
import { droppingHeader, replacing, SCRIPT, settingHeaders } from './support/edits.js';
import { socksProxy, webProxy } from './support/proxies.js';
import { checkTogether, listedAs, saying } from './support/together.js';

const { own } = useScope('all');

const echoOf = (request) => ({
  args: Object.fromEntries(new URL(request.url, 'http://judge').searchParams),
  headers: request.headers,
  origin: request.socket.remoteAddress,
});

/** `answer(isUs)` gives the headers and the fields that it adds. */
const judgeThat = (answer) =>
  webServer((request, response) => {
    const [headers, fields] = answer(request.socket.remoteAddress === '127.0.0.1');
    response.writeHead(200, { 'content-type': 'application/json', ...headers });
    response.end(JSON.stringify({ ...echoOf(request), ...fields }));
  });

describe.each([
  [
    'sends protective headers to us alone',
    (isUs) => [isUs ? { 'x-frame-options': 'DENY', 'referrer-policy': 'no-referrer' } : {}, {}],
  ],
  [
    'gives each caller its own policy',
    (isUs) => [{ 'content-security-policy': `default-src '${isUs ? 'self' : 'none'}'` }, {}],
  ],
  ['adds a field for other callers', (isUs) => [{}, isUs ? {} : { risk: 3 }]],
  ['leaves one out for them', (isUs) => [{}, isUs ? { customer: true } : {}]],
])('a judge that %s', (_name, answer) => {
  let judge;
  beforeAll(async () => {
    judge = await own(judgeThat(answer));
  });

  checkTogether(
    () => ({ judge: `http://${judge.address}/`, timeout: 4 }),
    [
      ['counts against no HTTP proxy', webProxy, { verdict: 'ok' }],
      ['nor SOCKS', socksProxy, { verdict: 'ok' }],
      ['nor Squid', ({ exit }) => squid({ exit }), { verdict: 'ok' }, listedAs('http://')],
      ['still shows an added cookie', settingHeaders({ 'set-cookie': 'track=1' }), { verdict: 'unsafe/tampered' }],
      [
        'and a field with a script',
        replacing(/^\{/, `{"ad":${JSON.stringify(SCRIPT)},`),
        { verdict: 'unsafe/tampered' },
      ],
    ],
  );
});

describe('a judge that is the same to all', () => {
  let judge;
  beforeAll(async () => {
    judge = await own(judgeThat(() => [{ 'x-frame-options': 'DENY' }, {}]));
  });

  checkTogether(
    () => ({ judge: `http://${judge.address}/`, timeout: 4 }),
    [
      [
        'shows a dropped header by its tunnel',
        droppingHeader('x-frame-options'),
        { verdict: 'unsafe/tampered', words: saying('x-frame-options') },
      ],
      ['and an added field', replacing(/^\{/, '{"advert":1,'), { verdict: 'unsafe/tampered', words: saying('advert') }],
    ],
  );
});

describe.each([
  ['our judge', () => testJudge()],
  ['httpbin', () => otherJudge('httpbin')],
])('with %s, a web server that echoes requests is no proxy', (_name, startJudge) => {
  const echoing = (fields) => webServer((request, response) => response.end(JSON.stringify(fields(request))));

  it.each([
    ['in few fields', () => echoing(echoOf)],
    [
      'in many',
      () => echoing((request) => ({ ...echoOf(request), method: request.method, url: request.url, body: '' })),
    ],
    [
      'under other names',
      () => echoing(({ url, headers, socket }) => ({ path: url, headers, ip: socket.remoteAddress })),
    ],
    ['just as httpbin does', () => otherJudge('httpbin')],
  ])('%s', async (_how, start) => {
    const [judge, { port }] = [await own(startJudge()), await own(start())];
    for (const login of ['', 'ann:correct-horse@'])
      expect(verdictOf(await checkOne(`http://${login}127.0.0.1:${port}`, { judge: judge.url, timeout: 4 }))).toBe(
        'dead/not-a-proxy',
      );
  });
});
