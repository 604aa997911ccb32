import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it } from 'vitest';
import { MemoryCache } from '../../src/cache/memory-cache.js';
import { Places } from '../../src/geo/places.js';
import { canonicalZone, offsetOf, Zones } from '../../src/geo/zones.js';
import { timezoneStage } from '../../src/stages/timezone.js';
import { checkAll } from '../support/checking.js';
import { httpProxy, webServer } from '../support/fakes.js';
import { KATHMANDU, KOLKATA, testJudge, TOKYO } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { memcached } from '../support/servers.js';

const { own } = useScope();

describe('offline', () => {
  const stage = timezoneStage({ places: new Places(), zones: new Zones(new MemoryCache()) });
  const locate = async (result) => (await stage(result, { signal: new AbortController().signal })).fields;

  it.each([
    ['133.11.0.1', 'JP', 'Asia/Tokyo', 540],
    ['2001:200::1', 'JP', 'Asia/Tokyo', 540],
    ['202.70.64.5', 'NP', 'Asia/Kathmandu', 345],
  ])("places %s by the database, whatever the judge's word", async (exitIp, country, timezone, utcOffsetMinutes) => {
    expect(await locate({ exitIp, geo: KOLKATA })).toMatchObject({ geo: { country }, timezone, utcOffsetMinutes });
  });

  it("falls back to the judge's coordinates, and then to no place", async () => {
    expect(await locate({ exitIp: '127.0.1.1', geo: KOLKATA })).toMatchObject({ geo: KOLKATA, utcOffsetMinutes: 330 });
    expect(await locate({ exitIp: '127.0.1.1', geo: null })).toMatchObject({ geo: null, timezone: null });
  });

  it('knows seasons, half hours and old names', () => {
    expect(['2026-01-15', '2026-07-15'].map((day) => offsetOf('America/St_Johns', new Date(day)))).toEqual([
      -210, -150,
    ]);
    expect(offsetOf('UTC')).toBe(0);
    expect(canonicalZone('Asia/Katmandu')).toBe(canonicalZone('Asia/Kathmandu'));
    expect(canonicalZone('Europe/Kiev')).toBe(canonicalZone('Europe/Kyiv'));
  });
});

describe('TimeZoneDB, against a stand-in', () => {
  async function setUp(answer) {
    const places = { '127.0.1.1': KATHMANDU, '127.0.1.2': KATHMANDU, '127.0.1.3': TOKYO };
    const judge = await own(testJudge({ places }));
    const proxies = await Promise.all(Object.keys(places).map((exit) => own(httpProxy({ exit }))));
    const asked = [];
    const service = await own(
      webServer((request, response) => {
        const url = new URL(request.url, 'http://x');
        asked.push({ path: url.pathname, ...Object.fromEntries(url.searchParams), at: performance.now() });
        answer(response);
      }),
    );
    const warnings = [];
    const zones = async (more = {}) => {
      const results = await checkAll(
        proxies.map(({ address }) => `http://${address}`),
        {
          ...{ judge: judge.url, stages: 'curl,timezone', ...more },
          ...{ timezonedbKey: 'KEY123', timezonedbUrl: `http://${service.address}` },
          log: { info() {}, warn: (_facts, message) => warnings.push(message) },
        },
      );
      return results.map(({ timezone }) => timezone).sort();
    };
    return { asked, warnings, zones };
  }

  it('asks once for each place, no sooner than the plan allows, and shares the answers through Memcached', async () => {
    const { asked, zones } = await setUp((response) => response.end('{"status":"OK","zoneName":"Pacific/Chatham"}'));
    const { address: cache } = await own(memcached());
    const startedAt = performance.now();
    expect(await zones({ cache })).toEqual(Array(3).fill('Pacific/Chatham'));
    expect(await zones({ cache })).toEqual(Array(3).fill('Pacific/Chatham'));

    expect(asked).toHaveLength(2);
    expect(asked[1].at - startedAt).toBeGreaterThan(1000);
    expect(asked).toContainEqual({
      ...{ path: '/v2.1/get-time-zone', key: 'KEY123', format: 'json', by: 'position', lat: '27.7', lng: '85.3' },
      at: expect.any(Number),
    });
  });

  it.each([
    ['FAILED with HTTP 200', (response) => response.end('{"status":"FAILED","message":"Invalid API key KEY123"}')],
    ['HTTP 429', (response) => response.writeHead(429).end()],
    ['a zone that is none', (response) => response.end('{"status":"OK","zoneName":"Mars/Olympus"}')],
    ['silence, across a garbage collection', () => (setFlagsFromString('--expose-gc'), runInNewContext('gc')())],
    ['a hang-up', (response) => response.destroy()],
  ])('falls back to the offline look-up after %s, with one warning and no key in it', async (_name, answer) => {
    const { warnings, zones } = await setUp(answer);
    expect(await zones()).toEqual(['Asia/Kathmandu', 'Asia/Kathmandu', 'Asia/Tokyo']);
    expect(warnings).toEqual([expect.stringMatching(/^TimeZoneDB failed/)]);
    expect(warnings[0]).not.toContain('KEY123');
  });
});
