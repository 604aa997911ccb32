import { chmodSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { SITE } from '../../../src/judge-server/site/site.js';
import { freePort, microsocks, squid, tinyproxy } from '../../support/servers.js';
import { addressOnlySocks5, dropping, serve, socks4Proxy, tlsBefore } from '../proxies.js';
import { exitOf, lastEnds, ODD_LOGIN, outcomesOf, replyPage, sitePage } from '../visits.js';

const EXIT = '127.0.1.2';
const LOGIN = { user: 'ann', pass: 'pw' };
const OVER_TLS = { scheme: 'https', host: 'proxy.test' };

export function workingProxies(lab) {
  const { own, visit, scripted, bothPages } = lab;
  const oddLogins = { [`${ODD_LOGIN.user}:${ODD_LOGIN.pass}`]: EXIT };

  function expectBothPagesWhole(report) {
    const loaded = outcomesOf(report).map((tries) => tries.filter((outcome) => outcome === 200).length);
    expect(loaded, JSON.stringify(outcomesOf(report))).toEqual([5, 4]);
    expect([exitOf(report, 0), exitOf(report, 1)]).toEqual([EXIT, EXIT]);
    expect(report.pages.map(({ seen }) => seen.websocket)).toEqual([true, true]);
    expect(report.bytes).toBeGreaterThan(SITE.page.body.length);
  }

  function digestSquid() {
    const users = join(lab.folder(), 'users');
    chmodSync(join(users, '..'), 0o755);
    writeFileSync(users, 'ann:pw\n');
    const helper = `auth_param digest program /usr/lib/squid/digest_file_auth ${users}`;
    const rules = ['auth_param digest realm test', 'acl known proxy_auth REQUIRED', 'http_access deny !known'];
    return own(squid({ exit: EXIT, config: [helper, ...rules] }));
  }

  test('both pages load in order, and the report holds what arrived', async () => {
    const pages = bothPages();
    const report = await visit(await own(tinyproxy({ exit: EXIT })), { pages, timezone: 'Asia/Kathmandu' });
    expectBothPagesWhole(report);
    expect(report.webrtcAddresses).toBeNull();
    for (const { seen } of report.pages) {
      expect(seen).toMatchObject({ utcOffsetMinutes: 345, timezone: expect.stringMatching(/^Asia\/Kath?mandu$/) });
    }
    for (const [key, part] of Object.entries({ document: 'page', script: 'script', style: 'style', image: 'image' })) {
      const { end } = report.pages[0].fetched.find(({ url }) => url === pages[0][key]);
      expect(end.body.equals(SITE[part].body)).toBe(true);
      expect(Object.fromEntries(end.headers)).toMatchObject(SITE[part].headers);
    }
    expect(lab.judge.requests.map(({ part }) => part)).toEqual([
      ...['site:page', 'reply', 'site:style', 'site:script', 'site:image', 'socket'],
      ...['page', 'reply', 'script', 'image', 'socket'],
    ]);
    expect(lab.judge.requests[0].userAgent).toContain('Chrome');
  });

  test.each([
    ['tinyproxy with a login', LOGIN, () => own(tinyproxy({ exit: EXIT, config: ['BasicAuth ann pw'] }))],
    ['Squid with a Digest login', LOGIN, digestSquid],
    [
      'Squid with a Digest login, over TLS',
      { ...OVER_TLS, ...LOGIN },
      async () => own(tlsBefore(await digestSquid(), lab.proxyCertificate)),
    ],
    ['HTTP with an odd login', ODD_LOGIN, () => scripted({ logins: oddLogins })],
    ['SOCKS5', { scheme: 'socks5' }, () => own(microsocks({ exit: EXIT }))],
    [
      'SOCKS5 with an odd login',
      { scheme: 'socks5', ...ODD_LOGIN },
      () => own(microsocks({ exit: EXIT, ...ODD_LOGIN })),
    ],
    ['SOCKS4', { scheme: 'socks4' }, () => own(socks4Proxy(lab.judge, { exit: EXIT }))],
    [
      'SOCKS4 with a user id',
      { scheme: 'socks4', user: 'änn' },
      () => own(socks4Proxy(lab.judge, { exit: EXIT, user: 'änn' })),
    ],
    [
      'TLS with an odd login',
      { ...OVER_TLS, ...ODD_LOGIN },
      () => scripted({ certificate: lab.proxyCertificate, logins: oddLogins }),
    ],
  ])('%s carries both pages', async (_, options, start) => {
    const report = await visit(await start(), { ...options, pages: bothPages() });
    expectBothPagesWhole(report);
    expect(outcomesOf(report).flat()).toHaveLength(9);
    for (const { fetched } of report.pages) expect(String(fetched[1].end.body)).not.toMatch(/proxy-authorization/i);
  });

  test('SOCKS5 that takes only addresses is given them', async () => {
    const proxy = await own(addressOnlySocks5(lab.judge, { exit: EXIT }));
    expectBothPagesWhole(await visit(proxy, { scheme: 'socks5', socksTarget: 'address', pages: bothPages() }));
  });

  const QUIRKY = [
    ['HTTP', {}, () => scripted({ exit: EXIT })],
    ['SOCKS5', { scheme: 'socks5' }, () => own(microsocks({ exit: EXIT }))],
    ['SOCKS5 behind the relay', { scheme: 'socks5', ...LOGIN }, () => own(microsocks({ exit: EXIT, ...LOGIN }))],
  ];

  test.each(QUIRKY)('%s that takes one connection at a time carries both pages', async (_, options, start) => {
    const proxy = await own(dropping(await start(), (_, othersOpen) => othersOpen > 0));
    expectBothPagesWhole(await visit(proxy, { ...options, pages: bothPages(), tries: 4 }));
  });

  test('Squid that takes one connection at a time carries both pages', async () => {
    const proxy = await own(squid({ exit: EXIT, config: ['acl many maxconn 1', 'http_access deny many'] }));
    expectBothPagesWhole(await visit(proxy, { pages: bothPages(), tries: 2 }));
  });

  test.each(QUIRKY)('%s that drops two connections in three carries both pages', async (_, options, start) => {
    const proxy = await own(dropping(await start(), (number) => number % 3 < 2));
    const report = await visit(proxy, { ...options, pages: bothPages(), tries: 4 });
    expectBothPagesWhole(report);
    expect(outcomesOf(report)[0][0]).toMatch(/errno|closed/);
  });

  // The proxy takes every name to the test's own judge.
  test.each(['judge.example.com', '10.1.2.3', 'judge.local'])('Chrome asks for %s and nothing else', async (host) => {
    const proxy = await scripted();
    const page = sitePage(`http://${host}:${lab.judge.port}/`);
    expect(exitOf(await visit(proxy, { pages: [page] }))).toBe('127.0.3.1');
    const { document, reply, style, script, image, target } = page;
    expect(proxy.seen.map(({ target }) => target)).toEqual([document, reply, style, script, image, target.authority]);
  });

  test("a trusted authority's certificate counts for its own name alone", async () => {
    const issued = await lab.authority.issue('judge.example.com');
    const other = await own(serve(https.createServer(issued, (_, reply) => reply.end('genuine'))));
    const proxy = await scripted({ tunnelPort: other.port });
    const pages = ['judge', 'other'].map((name) => replyPage(`https://${name}.example.com:${lab.judge.port}/`));
    const ends = lastEnds(await visit(proxy, { pages }));
    expect(ends).toMatchObject([{ body: Buffer.from('genuine') }, { kind: 'bad-certificate' }]);
  });

  test('a part that is blocked, or that stalls, does not keep the others from loading', async () => {
    const meddle = ({ pathname }, reply) =>
      pathname.endsWith('.css') || (pathname.endsWith('.js') && reply.writeHead(403).end());
    const proxy = await scripted({ meddle, tunnelPort: await freePort() });
    const report = await visit(proxy, { pages: [sitePage(lab.judge.url)], timeoutMs: 7500 });
    expect(outcomesOf(report)).toEqual([[200, 200, 'deadline', 403, 200]]);
    expect(report.pages[0].seen.websocket).toBe(false);
  });

  test("other judges' replies are reported as sent, whatever their type", async () => {
    const bodies = {
      'application/json': '{ "origin":  "203.0.113.7", "city": "São Paulo" }\n',
      'application/octet-stream': '203.0.113.7',
      'text/html': '<pre>REMOTE_ADDR = 203.0.113.7</pre><img src=/a><script>location = "/b"</script>',
    };
    const asked = [];
    const server = http.createServer(({ url }, reply) => {
      const type = url.slice(1);
      asked.push(type);
      reply.writeHead(200, { 'content-type': type, 'content-encoding': 'gzip' }).end(gzipSync(bodies[type] ?? ''));
    });
    const { port } = await own(serve(server));
    const pages = Object.keys(bodies).map((type) => replyPage(`http://127.0.0.1:${port}/${type}`));
    const report = await visit(await own(tinyproxy({ exit: EXIT })), { pages, timezone: 'Pacific/Marquesas' });
    expect(lastEnds(report).map(({ body }) => String(body))).toEqual(Object.values(bodies));
    expect(report.pages[2].seen).toMatchObject({ utcOffsetMinutes: -570, websocket: null });
    expect(asked).toEqual(Object.keys(bodies));
  });
}
