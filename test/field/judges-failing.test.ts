// Judges that are choosy, slow, flaky or restarting. None of it is a proxy's fault.
import { setTimeout as sleep } from 'node:timers/promises';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { GatedPage } from '../../src/browser/page/gated-page.js';
import { check } from '../../src/index.js';
import { aliases, tally } from '../support/checking.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { FLY, front, goHttpbin, HOSTS, US } from './judges/hosts.js';
import { answers, EXITS, isChrome, isProxied, useWorld } from './judges/world.js';

const world = useWorld();
const { own } = useScope();
let application;
beforeAll(async () => void (application = await world.own(goHttpbin())));

/** One judge for each trouble. `undefined` makes a sound one. */
function judgesWith(...troubles) {
  const start = (trouble, index) =>
    front(application, FLY, { host: HOSTS[index], certificate: world.certificate, trouble });
  return Promise.all(troubles.map((trouble, index) => own(start(trouble, index))));
}

const urlsOf = (judges) => judges.map(({ url }) => url);
const many = (amount) => [
  ...aliases(world.honest.elite.address, amount / 2),
  ...aliases(world.honest.socks.address, amount / 2, 'socks5'),
];

describe('judges that answer us and not the proxies', () => {
  const refusals = [
    ['403', answers(403, isProxied)],
    ['429', answers(429, isProxied)],
    ['503', answers(503, isProxied)],
    ['a redirect', answers(302, isProxied, { headers: { location: '/blocked' } })],
    ['a closed connection', (request) => isProxied(request) && request.socket.destroy()],
  ];

  it.each(refusals)('two of three give them %s', async (_name, refusal) => {
    const { results } = await world.check(many(18), { judge: urlsOf(await judgesWith(refusal, refusal, undefined)) });
    expect(tally(results)).toEqual({ ok: 18 });
    expect(results).toMatchObject(Array(18).fill({ plainHttp: true, anonymity: 'elite', rotating: false }));
  });

  it.each(refusals)('one of two TLS judges gives them %s', async (_name, refusal) => {
    const [choosy, sound] = await judgesWith(refusal, undefined);
    const { results } = await world.check(many(10), { judge: [sound.url, choosy.tlsUrl, sound.tlsUrl] });
    expect(results).toMatchObject(Array(10).fill({ status: 'ok', tunnel: true }));
  });

  it('the only TLS judge gives them 403, which no proxy could have written', async () => {
    const [choosy, sound] = await judgesWith(answers(403, isProxied), undefined);
    const { results } = await world.check(many(4), { judge: [sound.url, choosy.tlsUrl] });
    expect(tally(results)).toEqual({ ok: 4 });
    expect(results.map(({ tunnel }) => tunnel)).not.toContain(false);
  });
});

it("a slow judge's time is not in the latency", async () => {
  const judges = await judgesWith(() => sleep(1500), undefined, undefined);
  const { results } = await world.check(many(12), { judge: urlsOf(judges) });
  expect(tally(results)).toEqual({ ok: 12 });
  expect(results.map(({ latencyMs }) => latencyMs).filter((ms) => ms >= 1500)).toEqual([]);
});

it('a judge that fails one request in four is set aside, with one warning', async () => {
  let requests = 0;
  const judges = await judgesWith(
    answers(502, () => ++requests > 8 && requests % 4 === 0),
    ...Array(4),
  );
  const { results, warnings } = await world.check(many(200), { judge: urlsOf(judges), concurrency: 10 });
  expect(tally(results)).toEqual({ ok: 200 });
  expect(warnings).toEqual([expect.stringContaining(judges[0].address)]);
  const [flaky, sound] = judges.map(({ callers }) => callers.filter((caller) => caller !== US).length);
  expect(flaky).toBeLessThan(sound / 2);
});

it('checks that start while the key of our restarted judge is being fetched are not blamed', async () => {
  const port = await freePort();
  let judge = await own(testJudge({ port, trustProxy: ['127.0.9.0/24'] }));
  let restarted = false;
  // Direct requests are held back, so that many replies with the new key come before the key does.
  const trouble = (request) => restarted && !isProxied(request) && sleep(400);
  const onRequest = (headers, { caller }) =>
    (headers['x-forwarded-for'] = [headers['x-forwarded-for'] ?? [], caller].flat().join(', '));
  const { url } = await own(front(judge, { onRequest }, { path: '/', certificate: world.certificate, trouble }));

  const results = [];
  for await (const result of check(many(60), { judge: url, stages: 'curl', concurrency: 10 })) {
    if (results.push(result) !== 1) continue;
    await judge.stop();
    judge = await own(testJudge({ port, trustProxy: ['127.0.9.0/24'] }));
    restarted = true;
  }
  expect(tally(results)).toEqual({ ok: 60 });
  expect(judge.requests.filter(({ address }) => address !== US).length).toBeGreaterThan(0);
});

describe('in the browser stage', () => {
  const stages = 'curl,browser';
  const troubles = [
    ['429', answers(429, isChrome)],
    ['503', answers(503, isChrome)],
  ];

  it.each(troubles)('the only judge answers Chrome with %s', async (_name, trouble) => {
    const { results } = await world.check(many(2), { judge: urlsOf(await judgesWith(trouble)), stages });
    expect(tally(results)).toEqual({ 'unknown/judge': 2 });
  });

  it.each([...troubles, ['403', answers(403, isChrome)]])(
    'one of two judges answers Chrome with %s',
    async (_name, trouble) => {
      const { results } = await world.check(many(4), { judge: urlsOf(await judgesWith(trouble, undefined)), stages });
      expect(tally(results)).toEqual({ ok: 4 });
      expect(results.map(({ browser }) => browser.exitIp).sort()).toEqual([
        EXITS.elite,
        EXITS.elite,
        EXITS.socks,
        EXITS.socks,
      ]);
    },
  );

  it('our judge restarts when Chrome first calls', async () => {
    const port = await freePort();
    let restart;
    const onRequest = ({ userAgent }) => {
      if (/Chrome\//.test(userAgent)) restart ??= own(first.stop().then(() => testJudge({ port })));
    };
    const first = await own(testJudge({ port, onRequest }));
    const { results } = await world.check(many(2), { judge: first.url, stages });
    expect([tally(results), (await restart).port]).toEqual([{ ok: 2 }, port]);
  });

  it('our judge restarts, and its new key is fetched, before Chrome has sent a request with the old one', async () => {
    const port = await freePort();
    const first = await own(testJudge({ port }));
    const sessions = [];
    const { fetch } = GatedPage.prototype;
    // The first request for a reply is held back until the other check has met the new judge.
    const spy = vi.spyOn(GatedPage.prototype, 'fetch').mockImplementation(async function (resource, request) {
      const place = resource === 'reply' && sessions.push(new URL(request.url).searchParams.get('session'));
      if (place === 1) await expect.poll(() => new Set(sessions).size).toBe(2);
      if (place === 2) await own(first.stop().then(() => testJudge({ port })));
      return fetch.call(this, resource, request);
    });
    await own({ close: () => spy.mockRestore() });
    const { results } = await world.check(many(2), { judge: first.url, stages, browsers: 2 });
    expect(tally(results)).toEqual({ ok: 2 });
  });
});
