import { createHash } from 'node:crypto';
import http from 'node:http';
import { gzipSync, inflateSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { SITE_PARTS, sitePath, speedBytes } from '../../src/judge/protocol.js';
import { isSigned } from '../../src/judge/signature.js';
import { get, replyOf, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';

const { own } = useScope('all');
let judge, announced, site;

async function fetchSite(base, nonce, options = {}) {
  const parts = {};
  for (const [part, file] of Object.entries(announced.site)) {
    parts[part] = await get(base + sitePath(nonce, file), options);
    for (const name of ['date', 'connection', 'keep-alive']) delete parts[part].headers[name];
  }
  return parts;
}

beforeAll(async () => {
  judge = await own(testJudge());
  announced = (await replyOf(judge.url)).proxybus;
  site = await fetchSite(judge.url, 'first');
});

describe('what checkers of the first release rely on', () => {
  it.each([
    ['page', 'text/html; charset=utf-8', '4f862ed84689c26fce1f34acee1d9a0c2eed00c640249c90430f542d5b1f52b9'],
    [
      'script',
      'application/javascript; charset=utf-8',
      '8cf2fe4f01c42b956a5579caf3f1628d64611ba8e449cad7c140d1d2a0657dbb',
    ],
    ['image', 'image/svg+xml', '1412dcc7f95659b71849ec5cb6419927307f579c8837c2017a1f116c429ffe02'],
  ])('the %s is the same, byte for byte', async (part, type, sha256) => {
    const { headers, body } = await get(`${judge.url}under/a/prefix?nonce=1&part=${part}`);
    expect(createHash('sha256').update(body).digest('hex')).toBe(sha256);
    expect(headers).toMatchObject({
      'content-type': type,
      'cache-control': 'no-store',
      'x-proxybus-exit': '127.0.0.1',
    });
  });

  it("the reply has the same fields, and is signed with its session's key", async () => {
    const [session, key] = (await get(judge.url)).headers['x-proxybus-session'].split('.');
    const { headers, body } = await get(`${judge.url}?session=${session}`, { localAddress: '127.0.1.1' });
    expect(Object.keys(JSON.parse(body))).toEqual(['origin', 'headers', 'args', 'proxybus', 'signature']);
    expect(JSON.parse(body)).toMatchObject({ origin: '127.0.1.1', proxybus: { version: 1, stunPort: judge.port } });
    expect(isSigned(String(body), key)).toBe(true);
    expect(headers).not.toHaveProperty('x-proxybus-session');
  });
});

describe('the test site', () => {
  it.each([
    ['page', '.html', 200, 'text/html'],
    ['style', '.css', 200, 'text/css'],
    ['script', '.js', 200, 'application/javascript'],
    ['image', '.png', 200, 'image/png'],
    ['download', '.exe', 200, 'application/octet-stream'],
    ['missing', '.html', 404, 'text/html'],
  ])('has its %s under the usual ending, status and type', (part, ending, status, type) => {
    expect(announced.site[part].endsWith(ending)).toBe(true);
    expect([site[part].status, site[part].headers['content-type'].split(';')[0]]).toEqual([status, type]);
    expect(site[part].headers).toMatchObject({
      'x-content-type-options': 'nosniff',
      'cache-control': expect.stringContaining('private'),
      etag: expect.any(String),
    });
  });

  it('is the same under a path prefix, over TLS, for another nonce and on one connection', async () => {
    const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
    const sockets = new Set();
    agent.on('free', (socket) => sockets.add(socket));
    expect(await fetchSite(`${judge.url}tools/site/judge/`, 'second', { agent })).toEqual(site);
    expect(sockets.size).toBe(1);
    agent.destroy();
    expect(await fetchSite(judge.tlsUrl, 'third', { ca: judge.certificate.cert })).toEqual(site);
  });

  it('has a page of over 16 KiB, and under 36 KB in all', () => {
    expect(Object.keys(site)).toEqual(SITE_PARTS);
    expect(site.page.body.length).toBeGreaterThan(16 * 1024);
    const bytes = Object.values(site).map(({ headers, body }) => JSON.stringify(headers).length + body.length);
    expect(bytes.reduce((sum, each) => sum + each)).toBeLessThan(36_000);
  });

  it.each([
    ['an advert id', 'page', /ca-pub-\d{16}/],
    ['an analytics id', 'page', /UA-\d+-\d/],
    ['an affiliate tag', 'page', /[?&]tag=[\w-]+/],
    ['an advert frame', 'page', /<iframe src="https:\/\/ads\./],
    ['a Bitcoin address', 'page', /\b1[a-km-zA-HJ-NP-Z1-9]{25,34}\b/],
    ['a SegWit address', 'page', /\bbc1[a-z\d]{39}\b/],
    ['an Ethereum address', 'page', /\b0x[\da-fA-F]{40}\b/],
    ['a Monero address', 'page', /\b4[\dAB][1-9A-HJ-NP-Za-km-z]{93}\b/],
    ['an IBAN', 'page', /\bGB\d\d[A-Z]{4}\d{14}\b/],
    ['an https:// link', 'page', /href="https:\/\//],
    ['a login form', 'page', /<form [^>]*method="post"[^]*?type="password"/],
    ['a card form', 'page', /autocomplete="cc-number"/],
    ['a link to a program', 'page', /href="[^"]*\.exe"/],
    ['an e-mail address', 'page', /mailto:/],
    ['the tags that scripts are put beside', 'page', /<head>[^]*<\/title>[^]*<\/head>\s*<body>[^]*<\/body>\s*<\/html>/],
    ['those tags on the error page', 'missing', /<head>[^]*<\/head>\s*<body>[^]*<\/body>/],
    ['an advert id in the script', 'script', /ca-pub-\d{16}/],
    ['a wallet in the script', 'script', /\b0x[\da-fA-F]{40}\b/],
    ['an https:// link in the script', 'script', /"https:\/\//],
    ['an https:// link in the style sheet', 'style', /url\("https:\/\//],
    ["a program's first bytes", 'download', /^MZ[^]{126}PE\0\0/],
  ])('holds %s', (_bait, part, pattern) => {
    expect(site[part].body.toString('latin1')).toMatch(pattern);
  });

  it('has protective headers for a proxy to drop', () => {
    const protective = ['content-security-policy', 'strict-transport-security', 'x-frame-options', 'referrer-policy'];
    expect(Object.keys(site.page.headers)).toEqual(expect.arrayContaining(protective));
  });

  it('is inert: it names reserved hosts alone, and its policy lets no script run and no form be sent', () => {
    const hosts = Object.values(site).flatMap(
      ({ body }) => body.toString('latin1').match(/(?<=https?:\/\/)[\w.-]+/g) ?? [],
    );
    expect(hosts.length).toBeGreaterThan(20);
    expect(hosts.filter((host) => !/\.example(\.(com|net|org))?$/.test(host))).toEqual([]);
    const policy = site.page.headers['content-security-policy'];
    expect(policy).toMatch(/default-src 'none'.*form-action 'none'/);
    expect(policy).not.toContain('script-src');
  });

  it('has an image with as many pixels as it claims', () => {
    const png = site.image.body;
    const [width, height] = [png.readUInt32BE(16), png.readUInt32BE(20)];
    expect(inflateSync(png.subarray(png.indexOf('IDAT') + 4, -16))).toHaveLength(height * (1 + width * 3));
  });
});

describe('the speed download', () => {
  const urlOf = (query) => `${judge.url}prefix/${sitePath('nonce', announced.speed.file)}${query}`;

  it('sends the bytes that the nonce gives, which cannot be compressed', async () => {
    const { body } = await get(urlOf('?bytes=200001'));
    expect(body.equals(speedBytes('nonce')(200_001))).toBe(true);
    expect(gzipSync(body).length).toBeGreaterThan(body.length);
  });

  it('sends no more than it announces', async () => {
    const { headers } = await get(urlOf('?bytes=999999999999'), { method: 'HEAD' });
    expect(Number(headers['content-length'])).toBe(announced.speed.maxBytes);
  });

  it.each(['', '?bytes=', '?bytes=-1', '?bytes=1e9'])('refuses "%s"', async (query) => {
    expect((await get(urlOf(query))).status).toBe(400);
  });
});
