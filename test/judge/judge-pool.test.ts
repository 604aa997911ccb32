import { describe, expect, it } from 'vitest';
import { check, NoJudgeError } from '../../src/index.js';
import { aliases, checkAll, checkOne, tally, verdictOf } from '../support/checking.js';
import { jsonLines, runCli, startCli } from '../support/cli.js';
import * as fake from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, freePort, microsocks, tinyproxy } from '../support/servers.js';

const { own } = useScope();
const EXIT = '127.0.4.1';
const proxied = (judge) => judge.callers.filter((address) => address === EXIT).length;
const answerWith =
  (status, headers = {}) =>
  (_request, response) =>
    response.writeHead(status, headers).end('Sorry');

async function manyProxies(amount) {
  const web = await own(tinyproxy({ exit: EXIT, config: KEEPS_LOGINS }));
  const socks = await own(microsocks({ exit: EXIT }));
  return [...aliases(web.address, amount / 2), ...aliases(socks.address, amount / 2, 'socks5')];
}

describe('kinds of judge', () => {
  it.each([
    ['httpbin', ['elite', 'anonymous', 'transparent']],
    ['cdn', ['elite', 'anonymous', 'transparent']],
    ['azenv', ['elite', 'anonymous', 'transparent']],
    ['ipify', [null, null, 'transparent']],
    ['ipifyJson', [null, null, null]],
    ['withByteOrderMark', [null, null, null]],
    ['ipApi', [null, null, null]],
    ['trace', [null, null, null]],
  ])('reads %s', async (kind, anonymities) => {
    const { url } = await own(otherJudge(kind));
    const results = [];
    for (const headers of [{}, { via: '1.1 box' }, { 'x-forwarded-for': '127.0.0.1' }]) {
      results.push(await checkOne((await own(fake.httpProxy({ exit: EXIT, headers }))).address, { judge: url }));
    }
    expect(results.map(({ anonymity }) => anonymity)).toEqual(anonymities);
    expect(results[1]).toMatchObject({ status: 'ok', exitIp: EXIT, rotating: false });
    expect(results[2]).toMatchObject({ status: 'ok', exitIp: kind === 'ipify' ? '127.0.0.1' : EXIT });

    const injector = await own(
      fake.httpProxy({ exit: EXIT, edit: (reply) => void (reply.body += '<script>x()</script>') }),
    );
    const site = await own(fake.webServer((_request, response) => response.end('<h1>Hello</h1>')));
    expect(verdictOf(await checkOne(`http://${injector.address}`, { judge: url }))).toBe('unsafe/tampered');
    expect(verdictOf(await checkOne(`http://${site.address}`, { judge: url }))).toBe('dead/not-a-proxy');
  });

  it.each(['azenv', 'trace'])('sees a replayed %s reply', async (kind) => {
    const { url } = await own(otherJudge(kind));
    let stored;
    const { address } = await own(
      fake.httpProxy({ exit: EXIT, edit: (reply) => void (reply.body = stored ??= reply.body) }),
    );
    expect(verdictOf(await checkOne(`http://${address}`, { judge: url }))).toBe('unsafe/tampered');
  });

  it("takes the place from ip-api's reply where the database has none", async () => {
    const { url } = await own(otherJudge('ipApi'));
    const result = await checkOne((await own(microsocks({ exit: EXIT }))).address, {
      judge: url,
      stages: 'curl,timezone',
    });
    expect(result).toMatchObject({
      geo: { country: 'NP', latitude: 27.7 },
      timezone: 'Asia/Kathmandu',
      utcOffsetMinutes: 345,
    });
  });

  it('asks nothing through a proxy of a URL that is no judge', async () => {
    const callers = new Set();
    const site = await own(
      fake.webServer((request, response) => (callers.add(request.socket.remoteAddress), response.end('Hello'))),
    );
    const good = await own(otherJudge('httpbin'));
    expect(tally(await checkAll(await manyProxies(10), { judge: [`http://${site.address}/`, good.url] }))).toEqual({
      ok: 10,
    });
    expect([...callers]).toEqual(['127.0.0.1']);
  });
});

describe("a judge's failure is not the proxy's", () => {
  it('spreads the load', async () => {
    const judges = [await own(otherJudge('httpbin')), await own(otherJudge('azenv'))];
    expect(tally(await checkAll(await manyProxies(60), { judge: judges.map(({ url }) => url) }))).toEqual({ ok: 60 });
    for (const judge of judges) expect(proxied(judge)).toBeGreaterThan(40);
  });

  const troubles = [
    ['answers 500', answerWith(500)],
    ['answers 403', answerWith(403)],
    ['answers 429', answerWith(429, { 'retry-after': '1' })],
    ['serves a maintenance page', answerWith(200)],
    [
      'serves a reply of another shape',
      (request, response) => response.end(`{"origin":"${request.socket.remoteAddress}","headers":{}} <hr>`),
    ],
    ['drops connections', (request) => request.socket.destroy()],
    ['hangs', () => {}],
  ];

  it.each(troubles)('fails over when one %s', async (_name, trouble) => {
    const [bad, good] = [await own(otherJudge('httpbin')), await own(otherJudge('httpbin'))];
    bad.trouble = (request, response) => proxied(bad) > 5 && trouble(request, response);
    expect(
      tally(await checkAll(await manyProxies(40), { judge: [bad.url, good.url], concurrency: 10, timeout: 3 })),
    ).toEqual({ ok: 40 });
  });

  it.each(troubles)('waits when the only one %s for a while, and takes it back', async (_name, trouble) => {
    const judge = await own(otherJudge('httpbin'));
    let until;
    judge.trouble = (request, response) =>
      proxied(judge) > 5 && Date.now() < (until ??= Date.now() + 1500) && trouble(request, response);
    expect(tally(await checkAll(await manyProxies(40), { judge: judge.url, concurrency: 10, timeout: 3 }))).toEqual({
      ok: 40,
    });
  });

  it('rides out a judge that fails every third request', async () => {
    const judge = await own(otherJudge('httpbin'));
    judge.trouble = (request, response) => judge.callers.length % 3 === 0 && answerWith(503)(request, response);
    const counts = tally(await checkAll(await manyProxies(60), { judge: judge.url }));
    expect(Object.keys(counts).filter((verdict) => !['ok', 'unknown/judge'].includes(verdict))).toEqual([]);
    expect(counts.ok).toBeGreaterThan(50);
  });

  it('keeps to Retry-After', async () => {
    const judge = await own(otherJudge('httpbin'));
    const direct = [];
    let limitedAt;
    judge.trouble = (request, response) => {
      if (proxied(judge) === 0) return false;
      if (request.socket.remoteAddress !== EXIT) direct.push(Date.now());
      return (
        Date.now() < (limitedAt ??= Date.now()) + 2000 && answerWith(429, { 'retry-after': '2' })(request, response)
      );
    };
    expect(tally(await checkAll(await manyProxies(2), { judge: judge.url }))).toEqual({ ok: 2 });
    expect(direct[1] - direct[0]).toBeGreaterThanOrEqual(1990);
  });

  it('gets a whole list through a judge that allows few requests a second', async () => {
    const judge = await own(otherJudge('httpbin'));
    const window = { second: 0, used: 0 };
    judge.trouble = (request, response) => {
      const second = Math.floor(Date.now() / 1000);
      if (second !== window.second) Object.assign(window, { second, used: 0 });
      return ++window.used > 40 && answerWith(429, { 'retry-after': '1' })(request, response);
    };
    expect(tally(await checkAll(await manyProxies(80), { judge: judge.url }))).toEqual({ ok: 80 });
  });

  it.each([429, 503])('does not blame proxies whose exit the judge answers with %i', async (status) => {
    const judge = await own(otherJudge('httpbin'));
    judge.trouble = (request, response) =>
      request.socket.remoteAddress === EXIT && answerWith(status)(request, response);
    expect(tally(await checkAll(await manyProxies(2), { judge: judge.url }))).toEqual({ 'unknown/judge': 2 });
  });

  it('does not blame proxies for a judge that is slower than the deadline', async () => {
    const judge = await own(otherJudge('ipify'));
    judge.trouble = (request, response) =>
      proxied(judge) > 0 && setTimeout(() => response.end(request.socket.remoteAddress), 700);
    expect(tally(await checkAll(await manyProxies(2), { judge: judge.url, timeout: 0.5 }))).toEqual({
      'unknown/judge': 2,
    });
  });

  it('learns the new key of our own judge after a restart', async () => {
    const first = await own(testJudge({ port: await freePort() }));
    const results = [];
    for await (const result of check(await manyProxies(200), { judge: first.url, stages: 'curl', concurrency: 4 })) {
      if (results.push(result) === 10) await own(first.stop().then(() => testJudge({ port: first.port })));
    }
    expect(tally(results)).toEqual({ ok: 200 });
  });

  it('leaves the tunnel untested, and a CONNECT-only proxy unknown, when the https:// judge is down', async () => {
    const plain = await own(otherJudge('httpbin'));
    const judge = [plain.url, `https://127.0.0.1:${await freePort()}/`];
    const choosy = await own(
      fake.httpProxy({
        exit: EXIT,
        onGet: answerWith(403),
        onConnect: (_request, client) => client.end('HTTP/1.1 403 No\r\n\r\n'),
      }),
    );
    const site = await own(fake.webServer(answerWith(200)));
    expect(await checkOne((await manyProxies(2))[0], { judge })).toMatchObject({ status: 'ok', tunnel: null });
    expect(verdictOf(await checkOne(`http://${choosy.address}`, { judge }))).toBe('unknown/judge');
    expect(verdictOf(await checkOne(`http://${site.address}`, { judge }))).toBe('dead/not-a-proxy');
  });
});

describe('with every judge down', () => {
  it('from the start: exit code 1, the cause, and unknown for each proxy', async () => {
    const url = `http://127.0.0.1:${await freePort()}/`;
    const list = (await manyProxies(4)).join('\n');
    const { code, stdout, stderr } = await runCli(
      ['check', '-', '--judge', url, '--stages', 'curl', '--format', 'jsonl'],
      { input: list },
    );
    expect(code).toBe(1);
    expect(stderr).toContain(`${url}: the port is closed`);
    expect(tally(jsonLines(stdout))).toEqual({ 'unknown/judge': 4 });
  });

  it('in mid-run: the run ends, and no working proxy is called dead', async () => {
    const judge = await own(testJudge());
    const args = ['check', '-', ...judge.flags, '--stages', 'curl', '--format', 'jsonl', '--concurrency', '4'];
    const cli = await own(startCli(args, { input: (await manyProxies(3000)).join('\n') }));
    await expect.poll(() => cli.stdout).toContain('"ok"');
    await judge.stop();
    const { code, stdout, stderr } = await cli.done;
    const counts = tally(jsonLines(stdout));
    expect(Object.keys(counts).sort()).toEqual(['ok', 'unknown/judge']);
    expect(counts.ok + counts['unknown/judge']).toBe(3000);
    expect([code, stderr]).toEqual([1, expect.stringContaining('no judge works')]);
  });

  it('the library throws NoJudgeError, naming an untrusted certificate', async () => {
    const judge = await own(testJudge());
    const failure = await checkAll(await manyProxies(2), { judge: judge.tlsUrl }).catch((error) => error);
    expect(failure).toBeInstanceOf(NoJudgeError);
    expect(failure.message).toContain('pass --ca');
  });
});
