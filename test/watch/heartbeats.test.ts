import { describe, expect, it, vi } from 'vitest';
import { BeanstalkTubes } from '../../src/bus/beanstalk/beanstalk-tubes.js';
import { eventsOf } from '../../src/history/events.js';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { Claims } from '../../src/watch/claims.js';
import { finished, MINUTE, place } from '../history/records.js';
import { httpProxy } from '../support/fakes.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks } from '../support/servers.js';
import { queueSystem } from '../support/system.js';
import { useFakeDate, watchedHistory } from './support.js';

const { own, folder } = useScope();
const repeat = (times, work) => Array.from({ length: times }, work);

describe('on real sockets', () => {
  async function beat(proxies, heartbeat, ...flags) {
    const system = await queueSystem(own);
    await system.worker('curl', '--samples', '5', ...flags);
    const tubes = await own(BeanstalkTubes.connect(system.queue));
    const envelopeFor = envelopeMaker({ stages: ['curl'], endTube: 'ended' });
    for (const { host = '127.0.0.1', port, user = null, pass = null } of proxies)
      await tubes.put('curl', envelopeFor({ scheme: null, host, port, user, pass, heartbeat }));
    return (await system.arrived('ended', proxies.length)).map(({ payload }) => payload);
  }

  it('is one small request in the protocol that worked, with no measurement', async () => {
    const [result] = await beat([await own(microsocks({ exit: '127.0.9.1' }))], {
      protocol: 'socks5',
      plainHttp: true,
    });
    expect(result).toMatchObject({
      status: 'ok',
      exitIp: '127.0.9.1',
      samples: null,
      record: { observations: [{ scheme: 'socks5' }] },
    });
    expect(result.record.bytes).toBeLessThan(2500);
  });

  it('goes straight through the tunnel of a proxy that carries nothing else', async () => {
    const proxy = await own(
      httpProxy({ exit: '127.0.9.2', onGet: (_request, response) => response.writeHead(403).end() }),
    );
    const [result] = await beat([proxy], { protocol: 'http', plainHttp: false, tunnel: true });
    expect(result).toMatchObject({ status: 'ok', record: { observations: [{ route: 'tls' }] } });
  });

  it('proves a failure and a forgery as a full check does', async () => {
    const forger = await own(
      httpProxy({
        exit: '127.0.9.3',
        edit: (reply) => void (reply.body += '<script src="//ads.example/a.js"></script>'),
      }),
    );
    const results = await beat([forger, { port: await freePort() }], { protocol: 'http', plainHttp: true });
    expect(results.map(({ reason }) => reason).sort()).toEqual(['refused', 'tampered']);
  });

  it('does not call a flaky gateway dead, and counts its failures on every route that it carries', async () => {
    const tries = new Map();
    const fails = ({ headers }) =>
      tries
        .set(headers['proxy-authorization'], (tries.get(headers['proxy-authorization']) ?? 0) + 1)
        .get(headers['proxy-authorization']) <= 5;
    const gateway = await own(
      httpProxy({
        exit: '127.0.9.4',
        onGet: (request, response) => (fails(request) ? response.writeHead(502).end() : 'forward'),
        onConnect: (request, client) => (fails(request) ? client.end('HTTP/1.1 502 Bad Gateway\r\n\r\n') : 'forward'),
      }),
    );
    const [result] = await beat([{ port: gateway.port, user: 'ann', pass: 'secret' }], {
      protocol: 'http',
      plainHttp: true,
      tunnel: true,
    });
    expect(result).toMatchObject({ status: 'ok', requests: { tried: 6, failed: 5 } });
  });
});

describe('in the history', () => {
  useFakeDate();
  async function started(first = () => 'ok') {
    const watched = await watchedHistory(own, folder(), [1]);
    watched.round(first, 0);
    return { ...watched, result: () => watched.history.entry(1).result };
  }

  it('one that changes nothing is no check, and leaves the findings alone', async () => {
    const { history, round, result } = await started(() => ({ geo: place('DE', 'Berlin') }));
    expect(repeat(3, () => round(() => 'ok'))).toEqual(repeat(3, () => ({ heartbeats: 1, full: 0 })));
    expect(history.checks(1)).toHaveLength(1);
    expect(result().geo.city).toBe('Berlin');
  });

  it("a failure makes it dead, a source's proxy is never given up, and only a full check makes it ok", async () => {
    const { round, result } = await started();
    expect(repeat(20, () => round(() => 'dead').heartbeats)).toEqual(Array(20).fill(1));
    expect(result()).toMatchObject({ status: 'dead' });
    expect(result()).not.toHaveProperty('heartbeat');
    expect(round((_port, isHeartbeat) => (isHeartbeat ? 'ok' : 'unknown')).full).toBe(1);
    expect(result().status).toBe('dead');
    round(() => 'ok');
    expect(result().status).toBe('ok');
  });

  it('a source with backoff gives its dead proxies up', async () => {
    const { history, round } = await started();
    history.rosters.setPaces(new Map([['acme', 'backoff']]));
    expect(repeat(200, () => round(() => 'dead').heartbeats).filter(Boolean)).toHaveLength(6);
  });

  it('an unsafe proxy gets none', async () => {
    const { round } = await started(() => 'unsafe');
    expect(round(() => 'ok')).toEqual({ heartbeats: 0, full: 0 });
  });

  it.each([
    ['a steady proxy with another exit', { rotating: false }, '198.51.100.2', 1],
    ['a steady proxy at a judge with IPv6', { rotating: false }, '2001:db8::1', 0],
    ['a rotating gateway', { rotating: true }, '198.51.100.2', 0],
  ])('%s: full checks and exit events', async (_name, fields, exitIp, amount) => {
    const { round, events } = await started(() => ({ ...fields, exitIp: '198.51.100.1' }));
    expect(round(() => ({ ...fields, exitIp })).full).toBe(amount);
    expect(events()).toMatchObject(repeat(amount, () => ({ type: 'exit', from: '198.51.100.1', to: exitIp })));
  });

  it('a proxy that answers but fails every full check gets few of them, and counts as down', async () => {
    const { round, result } = await started(() => 'dead');
    const full = repeat(100, () => round((_port, isHeartbeat) => (isHeartbeat ? 'ok' : 'dead')).full);
    expect(full.filter(Boolean).length).toBeLessThan(8);
    expect(result()).toMatchObject({ availability: 0, observed: 1 });
  });

  it('one that is delivered twice counts once, and one that a check has overtaken not at all', async () => {
    const { history, answer, takeHeartbeats, events, result } = await started();
    vi.setSystemTime(Date.now() + 5 * MINUTE);
    const failed = answer(takeHeartbeats(), () => 'dead');
    history.record([...failed, ...failed]);
    expect(events()).toEqual([]);
    vi.setSystemTime(Date.now() + 5 * MINUTE);
    const late = answer(takeHeartbeats(), () => 'dead');
    vi.setSystemTime(Date.now() + 1000);
    history.record([finished(1, 'ok'), ...late]);
    expect(result().status).toBe('ok');
  });

  it('a full check that waited for Chrome still brings its findings after later heartbeats', async () => {
    const { history, answer, round, result } = await started();
    vi.setSystemTime(Date.now() + MINUTE);
    const slow = answer(new Claims(history.db).take([1], ['curl', 'browser']), () => 'unsafe');
    expect(round(() => 'ok').heartbeats).toBe(1);
    history.record(slow);
    expect(result().status).toBe('unsafe');
  });

  it('`down` takes two dead verdicts and is dated by the first, and findings are compared across an outage', async () => {
    const { db, round, events } = await started(() => ({ geo: place('DE', 'Berlin') }));
    round(() => 'dead');
    round(() => ({ geo: place('DE', 'Berlin') }));
    expect(events()).toEqual([]);
    round(() => 'dead');
    const at = new Date().toISOString();
    repeat(3, () => round(() => 'dead'));
    round(() => ({ geo: place('NL', 'Delft'), anonymity: 'transparent' }));
    expect(events()).toMatchObject([
      { type: 'down', at, group: 'acme', proxy: 'http://203.0.113.7:1', detail: 'refused' },
      { type: 'up' },
      { type: 'anonymity', from: 'elite', to: 'transparent' },
      { type: 'country', from: 'DE', to: 'NL' },
    ]);
    expect(eventsOf(db, { group: 'acme', after: events()[1].id, limit: 1 })).toMatchObject([{ type: 'anonymity' }]);
    expect(eventsOf(db, { group: 'other' })).toEqual([]);
  });

  it("a public list's dead proxies are no news", async () => {
    const { history, events } = await started();
    history.record([finished(9, 'dead', { ago: MINUTE }), finished(9, 'dead')]);
    expect(events()).toEqual([]);
  });
});
