import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { testJudge } from '../../support/judge.js';
import { exitOf, loadPages, NEVER, outcomesOf, replyPage, visitOf } from '../visits.js';

/** Nothing passes between visits, and nothing goes around the proxy. */
export function isolation(lab) {
  const { own, visit, scripted } = lab;
  const exitAndOffset = (report) => [exitOf(report), report.pages[0].seen.utcOffsetMinutes];

  test('no login, cookie, cached reply, connection or zone passes from one visit to the next', async () => {
    const keep = new Map([
      ['set-cookie', 'mark=1; Max-Age=600'],
      ['cache-control', 'max-age=600'],
    ]);
    const logins = { 'ann:one': '127.0.3.1', 'bob:two': '127.0.3.2' };
    const proxy = await scripted({ logins, meddle: (_, reply) => void reply.setHeaders(keep) });
    const pages = [replyPage(lab.judge.url), replyPage(`${lab.judge.url}?second`)];
    const first = await visit(proxy, { user: 'ann', pass: 'one', timezone: 'Asia/Kolkata', pages });
    expect(exitAndOffset(first)).toEqual(['127.0.3.1', 330]);
    const before = proxy.seen.splice(0);
    // The pages of one visit do share a context.
    expect(before.at(-1).headers.cookie).toBe('mark=1');

    expect(outcomesOf(await visit(proxy, { user: 'ann', pass: 'wrong' }))).toEqual([[407]]);
    expect(outcomesOf(await visit(proxy))).toEqual([[407]]);
    const last = await visit(proxy, { user: 'bob', pass: 'two' });
    expect(exitAndOffset(last)).toEqual(['127.0.3.2', 0 - new Date().getTimezoneOffset()]);

    const ports = before.map(({ clientPort }) => clientPort);
    expect(proxy.seen.filter(({ login, clientPort }) => login === 'ann:one' || ports.includes(clientPort))).toEqual([]);
    expect(proxy.seen.filter(({ headers }) => headers.cookie)).toEqual([]);
  });

  test('visits at the same time keep their own proxy and zone', async () => {
    const zones = { 'Asia/Tokyo': 540, 'Asia/Kolkata': 330, 'America/Lima': -300 };
    const visits = Object.keys(zones).map(async (timezone, index) => {
      const report = await visit(await scripted({ exit: `127.0.4.${index + 1}` }), {
        timezone,
        pages: lab.bothPages(),
      });
      return [...exitAndOffset(report), ...outcomesOf(report).flat()];
    });
    const wanted = Object.values(zones).map((offset, index) => [`127.0.4.${index + 1}`, offset, ...Array(9).fill(200)]);
    expect(await Promise.all(visits)).toEqual(wanted);
  });

  test('WebRTC leaks nothing, and only one control run reaches the STUN server', async () => {
    const stun = await own(testJudge());
    const proxy = await scripted();
    expect((await visit(proxy, { stun })).webrtcAddresses).toEqual([]);
    expect(new Set(stun.requests.splice(0).map(({ part }) => part))).toEqual(new Set(['stun']));
    expect((await visit(proxy, { stun })).webrtcAddresses).toEqual([]);
    expect(stun.requests).toEqual([]);
  });

  test('a silent STUN server leaves WebRTC untested', async () => {
    const socket = await own(createSocket('udp4'));
    await once(socket.bind(0, '127.0.0.1'), 'listening');
    const report = await visit(await scripted(), { stun: { host: '127.0.0.1', port: socket.address().port } });
    expect([exitOf(report), report.webrtcAddresses]).toEqual(['127.0.3.1', null]);
  });

  test('without its policy, WebRTC leaks our own address', async () => {
    const careless = await own(lab.makeDriver({}, { webrtcPolicy: false }));
    await careless.start();
    const report = await loadPages(careless, visitOf(lab.judge, await scripted(), { stun: lab.judge }), NEVER);
    expect(exitOf(report)).toBe('127.0.3.1');
    expect(report.webrtcAddresses).toContain('127.0.0.1');
  });
}
