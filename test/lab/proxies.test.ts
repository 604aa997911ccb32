import { once } from 'node:events';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { SITE } from '../../src/judge-server/site/site.js';
import { addScript, startHttpProxy, startSocks5Proxy } from '../../src/lab/proxies.js';
import { get, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';

const { own } = useScope();
const exit = '127.0.1.1';

it.each([
  ['an honest proxy changes nothing', {}, []],
  ['the tampering one changes the HTML pages alone', { editHtml: addScript }, ['page', 'missing']],
])('%s', async (_name, habits, changed) => {
  const judge = await own(testJudge());
  const via = await own(startHttpProxy({ judge, exit }, habits));
  for (const [part, file] of Object.entries(SITE)) {
    const body = changed.includes(part) ? Buffer.from(addScript(String(file.body))) : file.body;
    const reply = await get(`${judge.url}site/1/${file.name}`, { via });
    expect([reply.body.equals(body), reply.body.equals(file.body)]).toEqual([true, !changed.includes(part)]);
    expect(reply).toMatchObject({
      status: file.status,
      headers: { ...file.headers, 'content-length': String(body.length) },
    });
  }
});

it.each([
  ['the right login', 'pw', 0, `"origin":"${exit}"`],
  ['a wrong login', 'no', 0, '\x05\x02\x01\x01'],
  ['another target than the judge', 'pw', 1, '\x01\0\x05\x02'],
])('the SOCKS5 proxy answers %s, however the bytes are split', async (_name, pass, portOffset, answer) => {
  const judge = await own(testJudge());
  const proxy = await own(startSocks5Proxy({ judge, exit }, { user: 'u', pass: 'pw' }));
  const port = judge.port - portOffset;
  const handshake = Buffer.from([
    5,
    1,
    2,
    1,
    1,
    ...Buffer.from(`u\x02${pass}`),
    5,
    1,
    0,
    1,
    127,
    0,
    0,
    1,
    port >> 8,
    port & 255,
  ]);
  const socket = net.connect({ host: proxy.host, port: proxy.port, noDelay: true });
  socket.write(handshake.subarray(0, 7));
  await once(socket, 'readable');
  socket.write(Buffer.concat([handshake.subarray(7), Buffer.from('GET / HTTP/1.0\r\n\r\n')]));
  expect(await text(socket)).toMatch(answer);
});
