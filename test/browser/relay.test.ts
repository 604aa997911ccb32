import { once } from 'node:events';
import http from 'node:http';
import { expect, test } from 'vitest';
import { relayAddress } from '../../src/browser/grid/relay-address.js';
import { startRelay } from '../../src/browser/relay/relay.js';
import { lazyTrust } from '../../src/browser/relay/upstream.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { accepts, freePort, microsocks } from '../support/servers.js';
import { visitOf } from './visits.js';

const { own } = useScope();
const LOGIN = { user: 'ann', pass: 'pw' };

async function setUp() {
  const judge = await own(testJudge());
  const proxy = await own(microsocks({ exit: '127.0.1.1', ...LOGIN }));
  const options = { address: async () => ({ host: '127.0.0.1', bind: '127.0.0.1' }), trust: lazyTrust(undefined) };
  const relay = await own(startRelay(visitOf(judge, proxy, { scheme: 'socks5', ...LOGIN }), LOGIN, options));
  const { host, port } = relay.route;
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
  return { judge, relay, ask };
}

test('it serves only its own login', async () => {
  const { judge, relay, ask } = await setUp();
  expect(await ask(judge, null)).toEqual([407, 407]);
  expect(await ask(judge, LOGIN)).toEqual([407, 407]);
  expect(judge.requests).toEqual([]);
  expect(await ask(judge, relay.route.login)).toEqual([200, 200]);
  expect(judge.requests).toMatchObject([{ address: '127.0.1.1' }]);
});

test('it reaches only the judge, and nothing once it is closed', async () => {
  const { relay, ask } = await setUp();
  const other = await own(testJudge());
  expect(await ask(other, relay.route.login)).toEqual([403, 403]);
  expect(other.requests).toEqual([]);
  await relay.close();
  expect(await accepts(relay.route.port)).toBe(false);
});

test('a failure is ours if Chrome never got to the relay', async () => {
  const { relay } = await setUp();
  expect(() => relay.explain({ loaded: false, reason: 'refused', detail: '' })).toThrow('--relay-host');
});

test('on a grid it listens at --relay-host, else at the address that faces the grid', async () => {
  const grid = `http://127.0.0.1:${await freePort()}`;
  expect(await relayAddress(grid, undefined)).toEqual({ host: '127.0.0.1', bind: '127.0.0.1' });
  expect(await relayAddress(grid, '127.0.0.9')).toEqual({ host: '127.0.0.9', bind: '127.0.0.9' });
  expect(await relayAddress(grid, '203.0.113.7')).toEqual({ host: '203.0.113.7', bind: '0.0.0.0' });
});
