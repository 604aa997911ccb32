import { afterEach, describe, expect, it, vi } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { finished, MINUTE, place } from '../history/records.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';
import { clientOf, testPanel } from './panel.js';

const { own, folder } = useScope();
afterEach(() => void vi.useRealTimers());

const at = (port, exit, fields = {}) =>
  finished(port, 'ok', { exitIp: `198.51.100.${exit}`, rotating: false, ...fields });
const later = (ms) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });

async function poolOf(envelopes, settings = {}) {
  const data = folder();
  const history = await own(openHistory(data));
  history.record(envelopes);
  const panel = await own(testPanel({ data, ...settings }));
  const post = (path) => panel.send('POST', `api/${path}`);
  const lease = async (query = '') => (await post(`pool/leases?${query}`)).json;
  const end = ({ lease }) => panel.send('DELETE', `api/pool/leases/${lease}`);
  const renew = ({ lease }) => post(`pool/leases/${lease}/renew`);
  const takeAll = async (query) => {
    const { port } = await lease(query);
    return port ? [port, ...(await takeAll(query))] : [];
  };
  return { data, history, panel, post, lease, end, renew, takeAll };
}

describe('a lease', () => {
  it('is exclusive by exit, and at a rotating gateway by login', async () => {
    const gateway = (user, fields) => at(9, 1, { rotating: true, user, pass: 's3cret', ...fields });
    const { takeAll, post, panel } = await poolOf([
      ...[at(1, 1), at(2, 1), at(3, 3), at(3, 4, { scheme: 'socks5' }), finished(4, 'dead')],
      ...[gateway('a'), gateway('a', { scheme: 'http' }), gateway('b')],
    ]);
    expect(await takeAll('ttl=90s')).toEqual([1, 3, 9, 9]);
    expect(await post('pool/leases')).toMatchObject({
      status: 409,
      headers: { 'retry-after': expect.stringMatching(/^\d\d$/) },
    });
    for (const query of ['country=NP', 'status=dead']) expect((await post(`pool/leases?${query}`)).status).toBe(404);
    expect(await panel.send('GET', 'api/pool/pick')).toMatchObject({
      status: 404,
      text: expect.stringContaining('leased'),
    });
    expect((await panel.send('GET', 'api/pool/pick?scope=other')).status).toBe(200);
    expect(await takeAll('scope=other')).toHaveLength(4);

    const listed = await panel.send('GET', 'api/pool/leases');
    expect([listed.json.total, listed.json.items[0].scope, listed.text.includes('s3cret')]).toEqual([8, null, false]);
  });

  it('goes to the proxy that was leased longest ago, and ends with its time unless it is renewed', async () => {
    const { lease, end, renew, takeAll, post } = await poolOf([
      at(1, 1, { user: 'ann', pass: 's3cret' }),
      at(2, 2),
      at(3, 3),
    ]);
    const first = await post('pool/leases');
    expect(first).toMatchObject({ status: 201, json: { port: 1, pass: 's3cret', exitChanged: false } });
    await end(first.json);
    const [second, third] = [await lease('ttl=1m'), await lease('ttl=1m')];
    expect([second.port, third.port]).toEqual([2, 3]);

    later(40_000);
    expect(Date.parse((await renew(third)).json.expiresAt)).toBe(Date.now() + MINUTE);
    vi.setSystemTime(Date.now() + 40_000);
    expect([(await renew(second)).status, (await renew(first.json)).status]).toEqual([410, 410]);
    expect(await takeAll()).toEqual([1, 2]);
  });

  it.each([
    ['dies', ({ history }) => history.record([finished(1, 'dead')])],
    ['is reported', ({ post }) => post('proxies/1/report')],
    ['rests', ({ post }) => post('proxies/1/report?for=1h')],
    ['is forgotten', ({ history }) => history.forget([1])],
  ])('is not renewed once its proxy %s, and its key moves to the same exit', async (_name, fail) => {
    const pool = await poolOf([at(1, 1, { ago: 1000 }), at(2, 2), at(3, 1)]);
    const first = await pool.lease('key=job');
    expect(await pool.lease('key=job')).toMatchObject({ port: 1, lease: first.lease, exitChanged: false });
    await fail(pool);
    expect((await pool.renew(first)).status).toBe(410);
    expect(await pool.lease('key=job')).toMatchObject({ port: 3, exitChanged: false });
    await pool.post('proxies/3/report?for=1h');
    expect(await pool.lease('key=job')).toMatchObject({ port: 2, exitChanged: true });
    expect((await pool.panel.get('api/pool/leases')).total).toBe(1);
  });

  it("follows its proxy's exit, and says so once", async () => {
    const { history, lease, renew, takeAll } = await poolOf([at(1, 1, { ago: 1000 }), at(2, 2), at(3, 1)]);
    const held = await lease();
    history.record([at(1, 2)]);
    expect(await takeAll()).toEqual([3]);
    expect([(await renew(held)).json.exitChanged, (await renew(held)).json.exitChanged]).toEqual([true, false]);
  });

  it('keeps a key on its proxy after a pause and a slow check, but not in the wrong country', async () => {
    const [de, np] = [{ geo: place('DE', 'Köln') }, { geo: place('NP', 'Patan') }];
    const { history, lease, end } = await poolOf([at(1, 1, { ago: 2000, ...de }), at(2, 2, de)]);
    const query = 'key=job&country=DE&maxLatency=200';
    await end(await lease(query));
    history.record([at(1, 1, { ago: 1000, latencyMs: 900, ...de })]);
    expect((await lease(query)).port).toBe(1);
    history.record([at(1, 7, np)]);
    expect((await lease(query)).port).toBe(2);
  });

  it('is given to one of 200 callers at two panels, and survives their end', async () => {
    const { data } = await poolOf(Array.from({ length: 300 }, (_, index) => at(1 + index, index % 150)));
    const start = async () => {
      const address = `127.0.0.1:${await freePort()}`;
      const run = await own(
        startCli(['panel', '--data', data, '--listen', address, '--queue', `127.0.0.1:${await freePort()}`]),
      );
      const client = clientOf(`http://${address}/`);
      await expect.poll(() => client.get('api/pool/leases').catch(() => null)).not.toBeNull();
      return { run, ...client };
    };
    const panels = [await start(), await start()];
    const answers = await Promise.all(
      Array.from({ length: 200 }, (_, index) => panels[index % 2].send('POST', 'api/pool/leases')),
    );
    const given = answers.filter(({ status }) => status === 201).map(({ json }) => json);
    expect([given.length, new Set(given.map(({ exitIp }) => exitIp)).size]).toEqual([150, 150]);
    expect(answers.filter(({ status }) => status === 409)).toHaveLength(50);

    await Promise.all(panels.map(({ run }) => run.stop('SIGKILL')));
    const again = await start();
    expect((await again.send('POST', 'api/pool/leases')).status).toBe(409);
    expect((await again.send('POST', `api/pool/leases/${given[0].lease}/renew`)).status).toBe(200);
  });

  it('checks again what a slow search found earlier', async () => {
    const { history, lease, takeAll } = await poolOf([at(1, 1), at(2, 1), at(3, 3, { ago: 1000 }), at(4, 4), at(5, 5)]);
    let now = performance.now();
    const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 50));
    await own({ close: () => clock.mockRestore() });
    expect((await lease()).port).toBe(1);
    history.record([finished(3, 'dead')]);
    expect(await takeAll()).toEqual([4, 5]);
  });

  it('is refused to the view token, and for a wrong time', async () => {
    const { panel } = await poolOf([at(1, 1)], { token: 'a', viewToken: 'b' });
    const statusOf = async (method, query, token) =>
      (await panel.send(method, `api/pool/leases?${query}`, { headers: { authorization: `Bearer ${token}` } })).status;
    expect([await statusOf('POST', '', 'b'), await statusOf('GET', '', 'b')]).toEqual([403, 200]);
    for (const query of ['ttl=5', 'ttl=0s', 'ttl=-1m', 'ttl=9999999999d', 'key=a&key=b'])
      expect(await statusOf('POST', query, 'a'), query).toBe(400);
  });
});

it('a rest holds in its scope alone, for its time, whatever checks and shorter rests say', async () => {
  const { history, post, panel } = await poolOf([at(1, 1, { ago: 1000 })]);
  const picks = () =>
    Promise.all(
      ['shop', 'news', ''].map(async (scope) => (await panel.send('GET', `api/pool/pick?scope=${scope}`)).status),
    );
  expect(await post('proxies/1/report?for=10m&scope=shop')).toMatchObject({ status: 200, json: { queued: false } });
  await post('proxies/1/report?for=1s&scope=shop');
  history.record([at(1, 2)]);
  later(9 * MINUTE);
  expect(await picks()).toEqual([404, 200, 200]);
  expect((await post('pool/leases?scope=shop')).status).toBe(409);
  vi.setSystemTime(Date.now() + MINUTE + 1);
  expect(await picks()).toEqual([200, 200, 200]);
  expect((await post('proxies/1/report?scope=shop')).status).toBe(400);
});

it.each([
  ['require=rotating', [2]],
  ['require=static', [1]],
  ['minAvailability=99.5', [2, 3]],
  ['minAvailability=80', [1, 2, 3]],
])('%s means the same to the API, a lease and `exporter`', async (filter, ports) => {
  const { data, panel, takeAll } = await poolOf([
    ...[finished(1, 'dead', { ago: 600 * MINUTE }), at(1, 1, { ago: 540 * MINUTE })],
    ...[at(2, 2, { rotating: true }), at(3, 3, { rotating: null })],
  ]);
  const flag = `--${filter.replace('A', '-a')}`;
  const exported = jsonLines((await runCli(['exporter', '--data', data, '--format', 'jsonl', flag])).stdout);
  const listed = (await panel.get(`api/proxies?${filter}`)).items;
  for (const found of [exported, listed]) expect(found.map(({ port }) => port).sort()).toEqual(ports);
  expect(await takeAll(filter)).toEqual(ports);
});

it('counts the exits that groups share, sampled ones included, in the API and the report', async () => {
  const sampled = {
    samples: { tried: 3, succeeded: 3, exits: 3 },
    sampledExits: [1, 2, 9].map((n) => `198.51.100.${n}`),
  };
  const { data, panel } = await poolOf([
    at(1, 1, { group: 'a' }),
    at(2, 2, { group: 'a' }),
    at(3, 9, { group: 'b', ...sampled }),
  ]);
  const { groups } = await panel.get('api/pool/compare?group=a&group=b');
  expect(groups.map(({ sharedExits }) => sharedExits)).toEqual([
    [null, 2],
    [2, null],
  ]);
  const { stdout } = await runCli(['exporter', '--data', data, '--format', 'html']);
  expect(stdout).toMatch(/Exits shared with a<\/th><td[^>]*>–<\/td><td[^>]*>2</);
});
