import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { MAX_UPLOAD_BYTES } from '../../src/panel/routes/upload.js';
import { finished } from '../history/records.js';
import { runCli, startCli } from '../support/cli.js';
import { jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort } from '../support/servers.js';
import { clientOf, operationsIn, testPanel } from './panel.js';

const { own, folder } = useScope('all');
const TOKEN = 'correct hörse';
const BEARER = { authorization: `Bearer ${Buffer.from(TOKEN).toString('latin1')}` };
const SECRET = 'hunter2/é';
const BASIC = Buffer.from(`ann:${SECRET}`).toString('base64');
const SOCKETS = ['api/live', 'api/vnc'];
const OPEN = ['GET /healthz', 'GET /api/session', 'POST /api/session', 'DELETE /api/session'];
let data, queue, panel, operations;

const listOf = (amount) =>
  Array.from({ length: amount }, (_, n) => `203.0.113.${n % 250}:${1 + Math.floor(n / 250)}`).join('\n');
const statusOf = async ({ send }, method, path, headers = {}) => (await send(method, path, { headers })).status;
const socketStatus = async ({ connect }, path, headers = {}) => (await own(connect(path, headers))).status;

/** The names of the operations that answer with anything but `status`. */
async function exceptions(to, status, headers = {}, among = operations) {
  const answers = await Promise.all(among.map(({ method, path }) => statusOf(to, method, path, headers)));
  return among.filter((_, index) => answers[index] !== status).map(({ name }) => name);
}

beforeAll(async () => {
  [data, queue] = [folder(), await own(beanstalkd())];
  const echo = `it said ${SECRET}, ${encodeURIComponent(SECRET)} and Basic ${BASIC}`;
  const envelope = finished(1, 'ok', { user: 'ann', pass: SECRET, detail: echo, evidence: [echo], password: SECRET });
  envelope.route = [{ ...envelope.route[0], outcome: 'error', detail: echo }];
  (await own(openHistory(data))).record([envelope]);
  await putRaw(queue, 'errors', envelope);
  await putRaw(queue, 'errors', `ann:${SECRET}@203.0.113.7:1`);
  await putRaw(queue, 'errors', {
    ...envelope,
    route: [],
    payload: { host: `ann:${SECRET}@203.0.113.7`, login: [SECRET] },
  });
  panel = await own(testPanel({ data, queue, allowHost: 'panel.test' }));
  operations = operationsIn(await panel.get('api/openapi.json'));
});

describe('the command', () => {
  it.each(['0.0.0.0:0', '[::]:0'])('refuses to listen on %s without a token', async (listen) => {
    const { code, stderr } = await runCli(['panel', '--listen', listen, '--queue', queue.address]);
    expect([code, stderr]).toEqual([2, expect.stringContaining('needs --token')]);
  });

  it('serves the page, logs no token, and stops with a page open', async () => {
    const args = ['panel', '--listen', '127.0.0.1:0', '--queue', queue.address];
    const running = await own(startCli(args, { env: { PROXYBUS_TOKEN: TOKEN } }));
    await expect.poll(() => running.stderr).toContain('the panel is at');
    const client = clientOf(/http:[\w/.:]+/.exec(running.stderr)[0]);

    expect((await client.send('GET', '')).text).toContain('<title>proxybus</title>');
    expect([await statusOf(client, 'GET', 'api/tubes'), await socketStatus(client, 'api/live', BEARER)]).toEqual([
      401, 101,
    ]);
    expect(await running.stop()).toMatchObject({ code: 0, stderr: expect.not.stringContaining('correct') });
  });
});

describe('Host and Origin', () => {
  it('a name that was not allowed is refused everywhere', async () => {
    const headers = { host: `other.test:${panel.port}` };
    expect(await exceptions(panel, 403, headers)).toEqual([]);
    expect(await statusOf(panel, 'GET', '', headers)).toBe(403);
    for (const path of SOCKETS) expect(await socketStatus(panel, path, headers)).toBe(403);
  });

  it.each(['localhost:1', '[::1]:1', 'PANEL.test'])('the name %s is answered', async (host) => {
    expect(await statusOf(panel, 'GET', 'api/tubes', { host })).toBe(200);
  });

  it.each([
    { origin: 'http://other.test' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'http://127.0.0.1:1', host: 'localhost:2' },
    { origin: 'http://panel.test:1', host: 'panel.test:2' },
    { 'sec-fetch-site': 'cross-site' },
  ])("another site's page is refused everywhere: %j", async (headers) => {
    expect(await exceptions(panel, 403, headers)).toEqual([]);
    for (const path of SOCKETS) expect(await socketStatus(panel, path, headers)).toBe(403);
  });

  it('our own page is answered, also behind a proxy that rewrites Host', async () => {
    for (const origin of [new URL(panel.url).origin, 'https://panel.test']) {
      expect(await statusOf(panel, 'GET', 'api/tubes', { origin })).toBe(200);
      expect(await socketStatus(panel, 'api/live', { origin })).toBe(101);
    }
  });
});

describe('every answer', () => {
  it.each(['', 'icon.svg', 'api/proxies', 'missing', 'api/proxies/%zz'])(
    'to /%s carries a strict CSP',
    async (path) => {
      const { headers } = await panel.send('GET', path);
      expect(headers['content-security-policy']).toMatch(
        /^default-src 'none'; script-src 'self';.*frame-ancestors 'none'/,
      );
      expect(headers['content-security-policy']).not.toMatch(/unsafe|\*|http/);
      expect(headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'cache-control': 'no-store' });
    },
  );

  it('hides passwords in any spelling, but for the routes that hand proxies out', async () => {
    const reads = operations.filter(({ method }) => method === 'GET');
    const texts = await Promise.all(reads.map(async ({ path }) => (await panel.send('GET', path)).text));
    const leaks = reads.filter((_, index) => texts[index].includes('hunter2') || texts[index].includes(BASIC));
    expect(leaks.map(({ name }) => name)).toEqual([
      'GET /api/pool/pick',
      'GET /api/proxies/{id}/url',
      'GET /api/export',
      'GET /api/backup',
    ]);
    expect((await panel.get('api/tubes/errors/jobs')).items).toHaveLength(3);
    expect((await panel.get('api/proxies/1')).result.detail).toBe('it said ***, *** and Basic ***');
  });

  it.each(['pass', 'curl', 'done', 'elite'])('does not give the password "%s" away by what it masks', async (pass) => {
    await putRaw(queue, pass, finished(2, 'ok', { user: 'ann', pass }));
    const [{ outcome, body }] = (await panel.get(`api/tubes/${pass}/jobs`)).items;
    expect([outcome, JSON.stringify(body).match(/\*{3}/g).length]).toEqual(['pass', 2]);
    expect(body.payload).toMatchObject({ pass: '***', proxy: 'http://ann:***@203.0.113.7:2' });
  });

  it('to a bad list repeats no password, and neither does the log', async () => {
    const lines = ['ann:hunter2@203.0.113.7:80800', '203.0.113.7:x:ann:hunter2', 'ftp://ann:hunter2@203.0.113.7:1'];
    for (const body of [...lines, [...lines, 'ann:hunter2@203.0.113.7:1'].join('\n')]) {
      expect((await panel.send('POST', 'api/jobs', { body })).text).not.toContain('hunter2');
    }
    expect(panel.logged.join()).toMatch(/^(?!.*hunter2).*queued 1 proxy/);
  });
});

describe('an upload', () => {
  it('is refused over the stated limit, before it is sent', async () => {
    const headers = { 'content-length': MAX_UPLOAD_BYTES + 1 };
    const { status, json } = await panel.send('POST', 'api/jobs', { headers });
    expect([status, json.error]).toEqual([413, expect.stringContaining('33,554,432 bytes')]);
    expect((await panel.get('api/session')).setup.maxUploadBytes).toBe(MAX_UPLOAD_BYTES);
  });

  it('that is damaged near its end queues nothing', async () => {
    const before = await tubeOf(queue, 'curl');
    const body = gzipSync(listOf(30_000)).subarray(0, -100);
    const { status, json } = await panel.send('POST', 'api/jobs', { body });
    expect([status, json.error]).toEqual([400, expect.stringContaining('damaged or cut short')]);
    expect(await tubeOf(queue, 'curl')).toEqual(before);
  });

  it('whose proxies would not fit the heap together is read all the same', async () => {
    // With no queue, it fails only after the list was read to its end.
    const args = ['panel', '--listen', '127.0.0.1:0', '--queue', `127.0.0.1:${await freePort()}`];
    const running = await own(startCli(args, { env: { NODE_OPTIONS: '--max-old-space-size=64' } }));
    await expect.poll(() => running.stderr).toContain('the panel is at');
    const { send } = clientOf(/http:[\w/.:]+/.exec(running.stderr)[0]);
    const { status, json } = await send('POST', 'api/jobs', { body: gzipSync(listOf(1_000_000)) });
    expect([status, json.error]).toEqual([503, expect.stringContaining('no beanstalkd')]);
  });

  it('that does not say its length is cut off at the limit, and queues nothing', async () => {
    const before = await tubeOf(queue, 'curl');
    const body = Buffer.alloc(MAX_UPLOAD_BYTES + 1, '203.0.113.7:1\n');
    const { status } = await panel.send('POST', 'api/jobs', { body, headers: { 'transfer-encoding': 'chunked' } });
    expect([status, await tubeOf(queue, 'curl')]).toEqual([413, before]);
  });
});

describe('with a token', () => {
  let locked;
  beforeAll(async () => (locked = await own(testPanel({ data, queue, token: TOKEN }))));

  it('only health and signing in are open', async () => {
    const headers = {};
    expect(
      await exceptions(
        locked,
        401,
        headers,
        operations.filter(({ name }) => !OPEN.includes(name)),
      ),
    ).toEqual([]);
    for (const path of SOCKETS) expect(await socketStatus(locked, path, headers)).toBe(401);
    expect(await locked.get('api/session')).toEqual({ signedIn: false, needsToken: true, setup: null });
    expect(await statusOf(locked, 'GET', 'healthz')).toBe(200);
  });

  it('a program sends it as a bearer', async () => {
    expect(await statusOf(locked, 'GET', 'metrics', BEARER)).toBe(200);
    expect(await statusOf(locked, 'GET', 'metrics', { authorization: 'Bearer wrong' })).toBe(401);
    expect(await socketStatus(locked, 'api/live', { authorization: 'Bearer wrong' })).toBe(401);
  });

  it('a page trades it for a cookie, which no other token accepts', async () => {
    expect((await locked.send('POST', 'api/session', { body: 'wrong' })).status).toBe(401);
    const [given] = (await locked.send('POST', 'api/session', { body: TOKEN })).headers['set-cookie'];
    const [cookie] = given.split(';');
    const other = await own(testPanel({ data, queue, token: 'another' }));

    expect(given).toMatch(/HttpOnly; SameSite=Strict/);
    expect(await socketStatus(locked, 'api/live', { cookie })).toBe(101);
    expect(await statusOf(other, 'GET', 'api/tubes', { cookie, host: `127.0.0.1:${locked.port}` })).toBe(401);
    expect(await statusOf(locked, 'GET', 'api/tubes', { cookie: cookie.replace('=', '=9') })).toBe(401);
    expect((await locked.send('DELETE', 'api/session')).headers['set-cookie'][0]).toContain('Max-Age=0');
  });
});

describe('a read-only panel', () => {
  it('refuses every change, and still shows everything', async () => {
    const watching = await own(testPanel({ data, queue, readOnly: true }));
    const before = await jobsIn(queue);
    const changes = operations.filter(({ method, name }) => method !== 'GET' && !OPEN.includes(name));

    expect(changes.length).toBeGreaterThan(8);
    expect(await exceptions(watching, 403, {}, changes)).toEqual([]);
    expect(await jobsIn(queue)).toMatchObject(before.map(({ id, tube, state, body }) => ({ id, tube, state, body })));
    expect((await watching.get('api/proxies')).total).toBe(1);
  });
});
