import { once } from 'node:events';
import http from 'node:http';
import { expect, test } from 'vitest';
import { relayAddress } from '../../src/browser/grid/relay-address.js';
import { directRoute } from '../../src/browser/route/direct-route.js';
import { Relay } from '../../src/browser/route/relay.js';
import { Upstream } from '../../src/browser/route/upstream.js';
import { Network } from '../../src/net/network.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { accepts, freePort, microsocks } from '../support/servers.js';
import { NEVER, visitOf } from './visits.js';

const { own } = useScope();
const LOGIN = { user: 'ann', pass: 'pw' };
const REFUSED = { reached: 'nothing', end: { kind: 'errno', code: 'ECONNREFUSED' } };

async function setUp() {
  const judge = await own(testJudge());
  const proxy = await own(microsocks({ exit: '127.0.1.1', ...LOGIN }));
  const visit = visitOf(judge, proxy, { scheme: 'socks5', ...LOGIN });
  const upstream = new Upstream(visit, new Network(), NEVER);
  const relay = await own(Relay.start(visit, upstream, { host: '127.0.0.1', bind: '127.0.0.1' }));
  const { host, port } = relay.server;
  const status = async (method, path, login) => {
    const headers = login ? { 'proxy-authorization': `Basic ${btoa(`${login.user}:${login.pass}`)}` } : {};
    const request = http.request({ host, port, method, path, headers, agent: false }).end();
    const [response] = await once(request, method === 'CONNECT' ? 'connect' : 'response');
    response.socket.destroy();
    return response.statusCode;
  };
  const ask = async ({ port }, login) => [
    await status('GET', `http://127.0.0.1:${port}/`, login),
    await status('CONNECT', `127.0.0.1:${port}`, login),
  ];
  return { judge, visit, upstream, relay, ask };
}

test('it serves only its own login', async () => {
  const { judge, relay, ask } = await setUp();
  expect(await ask(judge, null)).toEqual([407, 407]);
  expect(await ask(judge, LOGIN)).toEqual([407, 407]);
  expect(judge.requests).toEqual([]);
  expect(await ask(judge, relay.login)).toEqual([200, 200]);
  expect(judge.requests).toMatchObject([{ address: '127.0.1.1' }]);
});

test('it reaches only the judge, and nothing once it is closed', async () => {
  const { relay, ask } = await setUp();
  const other = await own(testJudge());
  expect(await ask(other, relay.login)).toEqual([403, 403]);
  expect(other.requests).toEqual([]);
  await relay.close();
  expect(await accepts(relay.server.port)).toBe(false);
});

test('a failure is ours if Chrome never got to the relay', async () => {
  const { visit, relay } = await setUp();
  await expect(relay.explain(visit.pages[0].target, REFUSED)).rejects.toThrow('--relay-host');
});

test('a failure is ours if only Chrome cannot connect to the proxy, twice in a row', async () => {
  const { visit, upstream } = await setUp();
  const route = directRoute(visit, upstream);
  expect(await route.explain(visit.pages[0].target, REFUSED)).toEqual(REFUSED);
  await expect(route.explain(visit.pages[0].target, REFUSED)).rejects.toThrow('although this process can');
});

test('on a grid it listens at --relay-host, else at the address that faces the grid', async () => {
  const grid = `http://127.0.0.1:${await freePort()}`;
  expect(await relayAddress(grid, undefined)).toEqual({ host: '127.0.0.1', bind: '127.0.0.1' });
  expect(await relayAddress(grid, '127.0.0.9')).toEqual({ host: '127.0.0.9', bind: '127.0.0.9' });
  expect(await relayAddress(grid, '203.0.113.7')).toEqual({ host: '203.0.113.7', bind: '0.0.0.0' });
});
