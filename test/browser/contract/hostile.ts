import { X509Certificate } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { selfSigned } from '../../../src/judge-server/certificate.js';
import { serve } from '../proxies.js';
import { lastEnds, outcomesOf, replyPage, sitePage } from '../visits.js';

export function hostileProxies(lab) {
  const { own, visit, scripted } = lab;
  const elsewhere = (proxy) => proxy.seen.filter(({ target }) => !target.includes(`127.0.0.1:${lab.judge.port}`));

  /** One page for each way of answering. */
  async function visitAnswers(answers, options?) {
    const proxy = await scripted({ meddle: (url, reply) => (answers[url.pathname.slice(1)](reply, url), true) });
    const pages = Object.keys(answers).map((name) => replyPage(lab.judge.url + name));
    return { proxy, report: await visit(proxy, { pages, ...options }) };
  }

  test('injected code is reported, and none of it runs', async () => {
    // A WebSocket would pass the gate, and the loop would hang the visit.
    const code = "new WebSocket('ws://elsewhere.test');for(;;);";
    const added = { html: `<script>${code}</script>`, js: code, css: '@import "http://elsewhere.test/";' };
    const edit = (body, { pathname }) => Buffer.concat([Buffer.from(added[pathname.split('.')[1]] ?? ''), body]);
    const proxy = await scripted({ edit });
    const report = await visit(proxy, { pages: [sitePage(lab.judge.url)] });
    const [page, , style, script] = report.pages[0].fetched.map(({ end }) => String(end.body));
    expect([page, style, script]).toEqual(
      [added.html, added.css, added.js].map((text) => expect.stringContaining(text)),
    );
    expect(elsewhere(proxy)).toEqual([]);
  });

  test('redirects, error pages and headers are reported, and lead nowhere', async () => {
    const headers = {
      link: '<http://elsewhere.test/>; rel=preload; as=image',
      refresh: '0;url=http://elsewhere.test/',
      'set-cookie': 'mark=1',
    };
    const script = "<script>new WebSocket('ws://elsewhere.test')</script>";
    const { proxy, report } = await visitAnswers({
      away: (reply) => reply.writeHead(302, { location: 'http://elsewhere.test/' }).end(),
      loop: (reply, url) => reply.writeHead(302, { location: url.href }).end(),
      headers: (reply) => reply.writeHead(200, headers).end('text'),
      error: (reply) => reply.writeHead(403, { 'content-type': 'text/html' }).end(script),
    });
    expect(outcomesOf(report)).toEqual([[302], [302], [200], [403]]);
    const [away, , withHeaders, error] = lastEnds(report);
    expect(away.headers.get('location')).toBe('http://elsewhere.test/');
    expect(Object.fromEntries(withHeaders.headers)).toMatchObject(headers);
    expect(String(error.body)).toBe(script);
    expect(proxy.seen).toHaveLength(4);
  });

  test('a body that is endless or cut, or an answer that is not HTTP, is no response', async () => {
    const flood = (reply) => reply.write(Buffer.alloc(65_536), (error) => error || setImmediate(flood, reply));
    const { report } = await visitAnswers({
      flood,
      cut: (reply) => reply.writeHead(200, { 'content-length': 900 }).write('<!doctype', () => reply.destroy()),
      chunks: (reply) => reply.write('<!doctype', () => reply.destroy()),
      other: (reply) => reply.socket.end('SSH-2.0-OpenSSH_9.2\r\n'),
    });
    const [endless, cut, chunked, other] = lastEnds(report);
    expect([endless, cut, other]).toMatchObject([{ part: 'size' }, { kind: 'closed' }, { kind: 'other-protocol' }]);
    expect(String(chunked.body ?? chunked.kind)).toMatch(/^(<!doctype|closed)$/);
  });

  test('a body that drips runs into the deadline', async () => {
    const { report } = await visitAnswers({ drip: (reply) => reply.write('<!doctype') }, { timeoutMs: 1000 });
    expect(outcomesOf(report)).toEqual([['deadline']]);
  });

  test('an endless WebSocket message is held back', async () => {
    const server = http.createServer();
    let megabytes = 0;
    new WebSocketServer({ server }).on('connection', (socket) => {
      const more = () => socket.send(Buffer.alloc(2 ** 20), { fin: false }, (error) => error || (megabytes++, more()));
      socket.on('error', () => socket.terminate());
      more();
    });
    const proxy = await scripted({ tunnelPort: (await own(serve(server))).port });
    const pages = [{ ...replyPage(lab.judge.url), socket: lab.judge.url }];
    const report = await visit(proxy, { pages, timeoutMs: 3000 });
    expect(report.pages[0].seen.websocket).not.toBe(true);
    expect(megabytes).toBeLessThan(50);
  });

  test('a forged certificate is reported, even with the genuine one appended', async () => {
    const { key, cert } = await selfSigned(['127.0.0.1']);
    const forger = await own(serve(https.createServer({ key, cert: cert + lab.judge.certificate.cert })));
    const proxy = await scripted({ tunnelPort: forger.port });
    const report = await visit(proxy, { pages: [replyPage(lab.judge.tlsUrl)] });
    const { fingerprint256: fingerprint } = new X509Certificate(cert);
    expect(lastEnds(report)).toMatchObject([{ kind: 'bad-certificate', fingerprint }]);
    expect(elsewhere(proxy)).toEqual([]);
  });
}
