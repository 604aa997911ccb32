import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import memjs from 'memjs';
import { beforeAll, describe, expect, it } from 'vitest';
import { z } from 'zod';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { MemcachedCache } from '../../src/cache/memcached.js';
import { silentLog } from '../../src/common/log.js';
import { openHistory } from '../../src/history/index.js';
import { showWorkerState } from '../../src/status/worker-states.js';
import { finished, mixedPool, place } from '../history/records.js';
import { ROOT } from '../support/cli.js';
import { putRaw } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, memcached } from '../support/servers.js';
import { operationsIn, testPanel } from './panel.js';

const { own, folder } = useScope('all');
let data, queue, cache, panel;

beforeAll(async () => {
  [data, queue, cache] = [folder(), await own(beanstalkd()), await own(memcached())];
  (await own(openHistory(data))).record([...mixedPool(), finished(7, 'ok', { geo: place('"\\\n', 'Odd') })]);
  await putRaw(queue, 'errors', finished(1));
  panel = await own(testPanel({ data, queue, cache: cache.address }));
});

describe('the OpenAPI document', () => {
  it('describes what each route that reads really answers', async () => {
    const document = await panel.get('api/openapi.json');
    const reads = operationsIn(document).filter(
      ({ method, operation }) => method === 'GET' && operation.responses[200]?.content,
    );
    expect([document.openapi, reads.length]).toEqual(['3.1.0', 22]);
    for (const { path, operation } of reads) {
      const answer = await panel.get(path);
      const described = z.fromJSONSchema(operation.responses[200].content['application/json'].schema);
      expect(described.parse(answer), path).toEqual(answer);
    }
  });

  it('explains every parameter, and lists the routes that the manual lists', async () => {
    const operations = operationsIn(await panel.get('api/openapi.json'));
    const manual = ['reference', 'pool'].map((page) => readFileSync(join(ROOT, `docs/${page}.md`), 'utf8')).join('');
    const listed = [...manual.matchAll(/^\| `((?:GET|POST|DELETE) \/\S+)`/gm)].map((match) => match[1]);

    expect([...new Set(listed)].sort()).toEqual(operations.map(({ name }) => name).sort());
    for (const { name, operation } of operations) {
      const inPath = operation.parameters.filter((parameter) => parameter.in === 'path');
      expect(inPath.map((parameter) => `{${parameter.name}}`)).toEqual(name.match(/\{\w+\}/g) ?? []);
      expect(operation.parameters.filter(({ description }) => !description)).toEqual([]);
    }
  });
});

describe('metrics', () => {
  it("are in Prometheus's format, whatever a label holds", async () => {
    const { headers, text } = await panel.send('GET', 'metrics');
    const lines = text.trimEnd().split('\n');
    const wellFormed = /^(# HELP \w+ .+|# TYPE \w+ (gauge|counter)|\w+\{(\w+="([^"\\]|\\["\\n])*",?)+\} \d+(\.\d+)?)$/;

    expect(headers['content-type']).toMatch(/^text\/plain; version=0\.0\.4/);
    expect(lines.filter((line) => !wellFormed.test(line))).toEqual([]);
    expect(lines).toEqual(
      expect.arrayContaining([
        'proxybus_up{service="cache"} 1',
        'proxybus_proxies{status="ok"} 4',
        'proxybus_proxies_by_reason{reason="refused"} 1',
        'proxybus_working_by_country{country="NP"} 1',
        'proxybus_tube_jobs{tube="errors",state="ready"} 1',
        'proxybus_tube_puts_total{tube="errors"} 1',
      ]),
    );
  });
});

describe('the cache', () => {
  it("shows Memcached's figures, and flushes our keys alone", async () => {
    const ours = await own(new MemcachedCache(cache, silentLog));
    const theirs = await own(memjs.Client.create(cache.address));
    await Promise.all([ours.set('zone', 'UTC', 600_000), theirs.set('other', 'kept', { expires: 600 })]);
    expect(await panel.get('api/cache')).toMatchObject({ problem: null, stats: { curr_items: '2' } });

    expect((await panel.send('POST', 'api/cache/flush')).status).toBe(200);
    await expect.poll(() => ours.get('zone')).toBeNull();
    expect(String((await theirs.get('other')).value)).toBe('kept');
  });
});

describe('under a path prefix', () => {
  it('serves everything there, and health at the root too', async () => {
    const { url, send, connect } = await own(testPanel({ data, queue, basePath: 'tools/pool/' }));
    const statuses = (paths) => Promise.all(paths.map(async (path) => (await send('GET', path)).status));

    expect(url).toMatch(/\/tools\/pool\/$/);
    expect(await statuses(['', 'api/proxies', 'metrics', 'healthz', '/healthz'])).toEqual([200, 200, 200, 200, 200]);
    expect(await statuses(['/api/proxies', '/icon.svg'])).toEqual([404, 404]);
    expect((await send('GET', '/tools/pool')).headers.location).toBe('/tools/pool/');
    expect((await send('GET', 'api/openapi.json')).json.servers).toEqual([{ url: '/tools/pool' }]);
    expect((await own(connect('api/live'))).status).toBe(101);
  });

  it('refuses a prefix that is no path', async () => {
    await expect(testPanel({ data, basePath: '/a/../b' })).rejects.toThrow('--base-path must be');
  });
});

describe('with services down', () => {
  it('shows that every judge is down in the API, the health check, the metrics and the live link', async () => {
    const ownQueue = await own(beanstalkd());
    const judge = { url: 'http://judge.test/', up: false, cause: 'it answered 503' };
    const state = { tube: 'curl', judges: [judge], blocked: { reason: 'judges', message: 'every judge is down' } };
    const stop = new AbortController();
    const showing = showWorkerState(ownQueue, () => state, stop.signal);
    await own({ close: () => (stop.abort(), showing) });
    const { send, get, connect } = await own(testPanel({ data, queue: ownQueue }));
    await expect.poll(() => get('api/judges')).toEqual({ items: [judge] });

    expect(await send('GET', 'healthz')).toMatchObject({
      status: 503,
      json: { services: { queue: true, judges: false } },
    });
    expect((await send('GET', 'metrics')).text.split('\n')).toEqual(
      expect.arrayContaining([
        'proxybus_up{service="judges"} 0',
        'proxybus_judge_up{judge="http://judge.test/"} 0',
        'proxybus_stage_waiting{tube="curl",reason="judges"} 1',
      ]),
    );
    const { messages } = await own(connect('api/live'));
    await expect.poll(() => JSON.parse(messages.at(-1))).toMatchObject({ down: ['judges'], waits: [{ tube: 'curl' }] });

    Object.assign(state, { judges: [{ ...judge, up: true, cause: null }], blocked: null });
    await expect.poll(() => get('healthz')).toMatchObject({ ok: true, services: { judges: true } });
    Object.assign(state, { tube: 'history', judges: [], blocked: { reason: 'history', message: 'its disk is full' } });
    await expect.poll(() => get('healthz')).toMatchObject({ ok: false, services: { history: false } });
  });

  const UP = { url: 'http://judge.test/', up: true, cause: null };
  const DOWN = { ...UP, up: false, cause: 'the port is closed' };
  const OTHER = { ...UP, url: 'http://other.test/' };

  it.each([
    [
      'an idle browser worker has not noticed the outage',
      [
        ['curl', DOWN],
        ['browser', UP],
      ],
      [DOWN],
      false,
    ],
    [
      'an idle curl worker has not noticed the outage',
      [
        ['curl', UP],
        ['browser', DOWN],
      ],
      [DOWN],
      false,
    ],
    [
      'only one of two curl workers cannot reach the judge',
      [
        ['curl', DOWN],
        ['curl', UP],
      ],
      [UP],
      true,
    ],
    [
      'the judge that is up belongs to another stage',
      [
        ['curl', DOWN],
        ['browser', OTHER],
      ],
      [DOWN, OTHER],
      false,
    ],
  ])('tells the state of the judges when %s', async (_, workers, items, ok) => {
    const ownQueue = await own(beanstalkd());
    const stop = new AbortController();
    const showing = workers.map(([tube, judge]) => {
      const blocked = judge.up ? null : { reason: 'judges', message: 'every judge is down' };
      return showWorkerState(ownQueue, () => ({ tube, judges: [judge], blocked }), stop.signal);
    });
    await own({ close: () => (stop.abort(), Promise.all(showing)) });
    await expect.poll(() => QueueAdmin.use(ownQueue, (admin) => admin.notices('worker'))).toHaveLength(2);

    const { get } = await own(testPanel({ data, queue: ownQueue }));
    expect(new Set((await get('api/judges')).items)).toEqual(new Set(items));
    expect(await get('healthz')).toMatchObject({ ok, services: { judges: ok } });
  });

  it('says which, serves the history all the same, and recovers', async () => {
    const [ownQueue, ownCache] = [await own(beanstalkd()), await own(memcached())];
    await Promise.all([ownQueue.stop(), ownCache.stop()]);
    const { send, get, connect } = await own(testPanel({ data, queue: ownQueue, cache: ownCache.address }));
    const { messages } = await own(connect('api/live'));
    const problem = () => messages.length > 0 && JSON.parse(messages.at(-1)).problem;
    const noQueue = expect.stringContaining(`no beanstalkd at ${ownQueue.address}`);

    expect(await send('GET', 'healthz')).toMatchObject({
      status: 503,
      json: { services: { queue: false, cache: false } },
    });
    for (const call of ['GET api/tubes', 'GET api/groups', 'GET api/backup', 'POST api/proxies/1/recheck']) {
      expect(await send(...call.split(' ')), call).toMatchObject({ status: 503, json: { error: noQueue } });
    }
    expect((await send('POST', 'api/jobs', { body: '203.0.113.7:1' })).status).toBe(503);
    expect((await send('POST', 'api/cache/flush')).status).toBe(503);
    expect(await get('api/cache')).toMatchObject({ stats: null, problem: `no Memcached at ${ownCache.address}` });
    expect((await send('GET', 'metrics')).text).toMatch(/up\{service="queue"\} 0.*proxies\{status="ok"\} 4/s);
    expect(await get('api/proxies/1')).toMatchObject({ result: { status: 'ok' }, recheck: 'off' });
    await expect.poll(problem).toEqual(noQueue);

    await Promise.all([ownQueue.start(), ownCache.start()]);
    await expect.poll(problem).toBeNull();
    await expect
      .poll(() => get('healthz'))
      .toEqual({ ok: true, services: { queue: true, history: true, cache: true } });
  });

  it('names a grid that does not answer, without its login', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const { send, get } = await own(testPanel({ data, queue, grid: `http://ann:s3cret@${address}`, vnc: address }));
    const { text, json } = await send('GET', 'api/browsers');

    expect(json.problem).toContain(`no Selenium grid at http://${address}`);
    expect(text).not.toContain('s3cret');
    expect((await get('healthz')).services).toEqual({ queue: true, history: true, grid: false, vnc: false });
  });

  it('shows the queues beside a history that it cannot read', async () => {
    const newer = await own(openHistory(folder()));
    newer.db.pragma('user_version = 99');
    const { send } = await own(testPanel({ data: join(newer.file, '..'), queue }));

    expect(await send('GET', 'api/proxies')).toMatchObject({
      status: 503,
      text: expect.stringContaining('version 99'),
    });
    expect((await send('GET', 'api/tubes')).status).toBe(200);
    expect((await send('GET', 'metrics')).text).toContain('proxybus_up{service="history"} 0');
  });
});
