import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import net from 'node:net';
import packet from 'dns-packet';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { revealsOf } from '../../src/result/reveals.js';
import { checkOne } from '../support/checking.js';
import { runCli } from '../support/cli.js';
import { httpProxy } from '../support/fakes.js';
import { replyOf, testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { freePort } from '../support/servers.js';

const { own } = useScope();
let judge, socket;

beforeEach(async () => {
  const listen = { host: '127.0.0.1', port: await freePort() };
  judge = await own(testJudge({ dns: { zone: 'leak.test', listen, addresses: ['127.0.0.1'] } }));
  socket = await own(createSocket('udp4').bind(0, '127.0.5.5'));
});
afterEach(() => void vi.restoreAllMocks());

const queryFor = (name, type = 'A', more = {}) => ({
  type: 'query',
  id: 7,
  flags: packet.RECURSION_DESIRED,
  questions: [{ name, type }],
  ...more,
});
const withSubnet = (ip, sourcePrefixLength) => ({
  additionals: [{ type: 'OPT', name: '.', options: [{ code: 'CLIENT_SUBNET', ip, sourcePrefixLength }] }],
});
const send = (message) => socket.send(message, judge.dnsEndpoint.port, '127.0.0.1');
const askersOf = async (host) => (await replyOf(judge.url, { headers: { host } })).proxybus.askers;

async function ask(...query) {
  send(packet.encode(queryFor(...query)));
  return packet.decode((await once(socket, 'message'))[0]);
}

it('answers for its zone alone, in the case that it was asked in, and offers no recursion', async () => {
  expect(await ask('aBc.LeaK.test')).toMatchObject({
    ...{ id: 7, rcode: 'NOERROR', flag_aa: true, flag_ra: false, questions: [{ name: 'aBc.LeaK.test' }] },
    answers: [{ name: 'aBc.LeaK.test', type: 'A', data: '127.0.0.1' }],
  });
  for (const type of ['AAAA', 'NS', 'TXT', 'ANY'])
    expect(await ask('leak.test', type)).toMatchObject({ rcode: 'NOERROR', answers: [] });
  for (const query of [['example.org'], ['notleak.test'], ['leak.test.example'], ['test', 'NS'], ['leak.test', 'AXFR']])
    expect(await ask(...query)).toMatchObject({ rcode: 'REFUSED', flag_aa: false, answers: [] });
});

it('answers over TCP too, however the bytes are cut', async () => {
  const stream = net.connect(judge.dnsEndpoint);
  for (const byte of packet.streamEncode(queryFor('tcp.leak.test'))) stream.write(Buffer.of(byte));
  expect(packet.streamDecode((await once(stream, 'data'))[0]).answers).toHaveLength(1);
  stream.destroy();
});

it("tells a name's askers to the caller who has it, and for a minute", async () => {
  await ask('One.leak.test', 'A', withSubnet('198.51.100.0', 24));
  expect(await askersOf('one.leak.test:80')).toEqual([{ ip: '127.0.5.5', subnet: '198.51.100.0/24' }]);
  expect([await askersOf('two.leak.test'), await askersOf('leak.test'), await askersOf('judge.test')]).toEqual([
    [],
    undefined,
    undefined,
  ]);
  vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 61_000);
  expect(await askersOf('one.leak.test')).toEqual([]);
});

it('answers no reply and no rubbish, and one network only 200 times a second', async () => {
  const clock = vi.spyOn(performance, 'now').mockReturnValue(1000);
  for (const message of [
    Buffer.of(1),
    Buffer.alloc(40, 0xc0),
    packet.encode({ ...queryFor('x.leak.test'), type: 'response', id: 9 }),
  ])
    send(message);
  for (let answered = 3; answered < 200; answered++) expect((await ask('x.leak.test')).id).toBe(7);
  send(packet.encode(queryFor('dropped.leak.test')));
  expect(await askersOf('dropped.leak.test')).toEqual([]);
  clock.mockReturnValue(2000);
  expect((await ask('next.leak.test')).questions[0].name).toBe('next.leak.test');
});

it.each([
  ['127.0.0.0', 'revealed'],
  ['127.0.9.0', 'hidden'],
])('a client subnet of %s/24 leaves DNS %s', async (ip, state) => {
  const onGet = (request, response) => {
    const { hostname, pathname, search } = new URL(request.url);
    if (!hostname.endsWith('.leak.test')) return 'forward';
    const reply = () =>
      replyOf(new URL(pathname + search, judge.url).href, { headers: request.headers, localAddress: '127.0.9.1' });
    void ask(hostname, 'A', withSubnet(ip, 24))
      .then(reply)
      .then((fields) => response.writeHead(200, HEADERS).end(`${JSON.stringify(fields)}\n`));
  };
  const HEADERS = {
    'content-type': 'application/json',
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  };
  const lookup = async (name) => {
    const ours = net.connect(judge.dnsEndpoint);
    ours.write(packet.streamEncode(queryFor(name)));
    await once(ours, 'data').finally(() => ours.destroy());
    return ['127.0.0.1'];
  };
  const result = await checkOne((await own(httpProxy({ exit: '127.0.9.1', onGet }))).address, {
    judge: judge.url,
    lookup,
  });
  expect(result.dns).toMatchObject({ resolvers: [{ ip: '127.0.5.5', subnet: `${ip}/24` }], ours: false });
  expect(revealsOf(result).find(({ topic }) => topic === 'DNS').state).toBe(state);
});

it("blames no proxy for its resolver's error page", async () => {
  const onGet = ({ url }, response) =>
    url.includes('.leak.test') ? void response.end('<script src="/search.js"></script>') : 'forward';
  const result = await checkOne((await own(httpProxy({ exit: '127.0.9.1', onGet }))).address, { judge: judge.url });
  expect(result).toMatchObject({
    status: 'ok',
    dns: null,
    untested: { dns: expect.stringContaining('something else') },
  });
});

it.each([
  [['--dns-zone', 'a b'], 'a DNS name'],
  [['--dns-zone', 'leak.test', '--listen', '0.0.0.0:0'], '--dns-answer'],
  [['--dns-answer', '127.0.0.1'], 'need --dns-zone'],
])('`judge %j` is refused', async (flags, cause) => {
  expect(await runCli(['judge', ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
});
