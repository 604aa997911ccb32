import net from 'node:net';
import { expect, test } from 'vitest';
import { freePort, microsocks, tinyproxy } from '../../support/servers.js';
import { serve } from '../proxies.js';
import { exitOf, lastEnds, loadPages, ODD_LOGIN, outcomesOf, visitOf } from '../visits.js';

const WRONG = { user: 'ann', pass: 'wrong' };
const WAYS = [{}, { scheme: 'socks5' }, { scheme: 'socks5', ...ODD_LOGIN }];
const refusedTwice = (status) => [{ status }, { kind: 'connect-refused', response: { status } }];

export function failingProxies(lab) {
  const { own, visit, scripted, bothReplies } = lab;

  test.each(WAYS)('a closed port: %o', async (options) => {
    const report = await visit({ host: '127.0.0.1', port: await freePort() }, options);
    expect(lastEnds(report)).toEqual([{ kind: 'errno', code: 'ECONNREFUSED' }]);
    expect(report.pages[0].seen).toBeNull();
  });

  test.each([WAYS[0], WAYS[2]])('silence, and then a hang-up: %o', async (options) => {
    const silent = await own(serve(net.createServer()));
    const unanswered = await visit(silent, { ...options, timeoutMs: 500, pages: bothReplies() });
    expect(outcomesOf(unanswered)).toEqual([['deadline'], ['deadline']]);
    expect(unanswered.pages[0].fetched[0].reached).toBe('tcp');
    const rude = await own(serve(net.createServer((socket) => socket.once('data', () => socket.end()))));
    expect(outcomesOf(await visit(rude, options))).toEqual([['closed']]);
  });

  test('a refusal keeps its status, even where Chrome hides it', async () => {
    const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: ['Allow 127.9.9.9'] }));
    expect(lastEnds(await visit(proxy, { pages: bothReplies() }))).toMatchObject(refusedTwice(403));
  });

  test('a wrong login is sent once for each page', async () => {
    const proxy = await scripted({ logins: {} });
    expect(lastEnds(await visit(proxy, { ...WRONG, pages: bothReplies() }))).toMatchObject(refusedTwice(407));
    expect(proxy.seen.filter(({ login }) => login)).toHaveLength(2);
  });

  test('tinyproxy refuses a wrong login with 401', async () => {
    const proxy = await own(tinyproxy({ exit: '127.0.1.1', config: ['BasicAuth ann right'] }));
    expect(lastEnds(await visit(proxy, { ...WRONG, pages: bothReplies() }))).toMatchObject(refusedTwice(401));
  });

  test('a wrong login behind the relay is reported as the proxy refused it', async () => {
    const five = await own(microsocks({ exit: '127.0.1.1', user: 'ann', pass: 'right' }));
    expect(lastEnds(await visit(five, { scheme: 'socks5', ...WRONG }))).toMatchObject([{ step: 'login' }]);
    const secure = await scripted({ certificate: lab.proxyCertificate, logins: {} });
    const report = await visit(secure, { scheme: 'https', host: 'proxy.test', ...WRONG, pages: bothReplies() });
    expect(lastEnds(report)).toMatchObject(refusedTwice(407));
  });

  test('a TLS proxy that does not verify gets no login, but is used without one', async () => {
    const proxy = await scripted({ certificate: lab.proxyCertificate });
    const options = { scheme: 'https', host: 'other.test' };
    expect(lastEnds(await visit(proxy, { ...options, ...ODD_LOGIN }))).toMatchObject([{ kind: 'bad-certificate' }]);
    expect(proxy.seen).toEqual([]);
    expect(exitOf(await visit(proxy, options))).toBe('127.0.3.1');
  });

  test('an abort rejects, and the driver goes on', async () => {
    const stop = new AbortController();
    const proxy = await scripted({ meddle: () => (stop.abort(new Error('enough')), true) });
    await expect(loadPages(lab.driver, visitOf(lab.judge, proxy), stop.signal)).rejects.toThrow('enough');
    expect(exitOf(await visit(await scripted()))).toBe('127.0.3.1');
  });
}
