// The shapes of fixtures/vendors, written in other ways.
import { createServer } from 'node:http';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { parseList } from '../../src/lists/read.js';
import { proxyUrl } from '../../src/proxy/proxy.js';
import { backupOf } from '../support/results.js';
import { read, readAll, readWithWarnings, tempFile } from './helpers.js';

const json = JSON.stringify;

describe('a user name that holds delimiters', () => {
  test.each([
    ['socks5://a,b|c:pw@gate.example:7100', 'socks5 gate.example 7100 a,b|c|pw'],
    ['http://a,b:p,w@gate.example:7100', 'http gate.example 7100 a,b|p,w'],
    ['http://a;sid.1:pw@gate.example:7100,DE,240ms', 'http gate.example 7100 a;sid.1|pw'],
    ['DE;http://a,b:pw@gate.example:7100', 'http gate.example 7100 a,b|pw'],
    ['shop,http://a,b:pw@gate.example:7100', 'http gate.example 7100 a,b|pw'],
    ['"http://a,b:pw@gate.example:7100",DE', 'http gate.example 7100 a,b|pw'],
    ['groups-WREN,country-DE:p%41w@gate.example:7100 DE', 'gate.example 7100 groups-WREN,country-DE|p%41w'],
    ['ann;ttl=20:pw:gate.example:7100', 'gate.example 7100 ann;ttl=20|pw'],
    ['gate.example:7100:ann;ttl=20:pw', 'gate.example 7100 ann;ttl=20|pw'],
    ['proxy,country\nhttp://a,b:pw@gate.example:7100,DE', 'http gate.example 7100 a,b|pw'],
    ['DE,ann:pw@gate.example:7100', 'gate.example 7100 ann|pw'],
  ])('%j', async (list, proxy) => expect(await readWithWarnings(list)).toEqual([proxy]));

  test.each([
    'shop,ann:pw@gate.example:7100',
    '"http://a","b:pw@gate.example:7100"',
    'ann\tttl=20:pw@gate.example:7100',
  ])('is warned of where it may have been split: %j', async (list) => {
    expect(await readWithWarnings(list)).toEqual([
      expect.stringContaining('gate.example 7100'),
      expect.stringContaining('part of the user name'),
    ]);
  });
});

test.each([
  ['192.0.2.1:80 [HTTP] [ann] [Hk4]mWz8]', 'http 192.0.2.1 80 ann|Hk4]mWz8'],
  ['192.0.2.1:80\t[SOCKS5][Shop 1][ann][Hk4mWz8]', 'socks5 192.0.2.1 80 ann|Hk4mWz8'],
  ['192.0.2.1:80 [HTTP] [Shop 1] [ann:Hk4mWz8]', 'http 192.0.2.1 80 ann|Hk4mWz8'],
  ['192.0.2.1:80 [HTTP] [Shop 1]', 'http 192.0.2.1 80'],
  ['192.0.2.1:80 [HTTP] [DE] [elite] [240ms]', 'http 192.0.2.1 80'],
  ['ann:1234@192.0.2.1:80:shop_1', '192.0.2.1 80 ann|1234'],
  ['http://ann:pw@gate.example:80:shop@mail.example', 'http gate.example 80 ann|pw'],
  [String.raw`host,port,user,pass${'\n'}"192.0.2.1","80","ann","a\",b"`, '192.0.2.1 80 ann|a",b'],
  [String.raw`host,port,user,pass${'\n'}"192.0.2.1","80","a,nn","ab\"`, '192.0.2.1 80 a,nn|ab\\'],
  ['ip,server\n198.51.100.1,192.0.2.1:80', '192.0.2.1 80'],
  [json([{ proxy_ip: '198.51.100.1', address: 'gate.example:80' }]), 'gate.example 80'],
  [json({ port: 80, proxies: ['192.0.2.1'], whitelist: [{ note: 'office' }] }), '192.0.2.1 80'],
  [json({ port: 80, data: { list: [{ ip: '192.0.2.1' }] } }), '192.0.2.1 80'],
  [json({ port: 80, proxies: [{ ip: '192.0.2.1', port: 81 }] }), '192.0.2.1 81'],
  [
    json([{ proxyType: 'SOCKS5', connection: { connectIp: '192.0.2.1', httpPort: 80, socks5Port: 1080 } }]),
    'socks5 192.0.2.1 1080',
  ],
])('%j', async (list, proxy) => expect(await readWithWarnings(list)).toEqual([proxy]));

test('a port beside an allow-list makes no proxy of it', async () => {
  const list = json({ port: 80, proxies: [{ ip: '192.0.2.1' }], whitelist: [{ ip: '198.51.100.1' }] });
  expect(await read(list)).toEqual(['192.0.2.1 80', expect.stringContaining('the port is missing')]);
});

test.each([
  json({ ports: { http: 80, socks5: 1080 }, proxies: [{ ip: '192.0.2.1' }] }),
  'ip,http port,socks5 port\n192.0.2.1,80,1080',
])('--scheme chooses between two ports, as the warning says: %j', async (list) => {
  expect(await readWithWarnings(list)).toEqual(['http 192.0.2.1 80', expect.stringContaining('pass --scheme')]);
  expect(await readWithWarnings(list, { scheme: 'socks5' })).toEqual(['socks5 192.0.2.1 1080']);
  expect(await readWithWarnings(list, { scheme: 'http' })).toEqual(['http 192.0.2.1 80']);
});

test.each([
  [{ srv: '192.0.2.1', prt: 80 }],
  [{ host: '192.0.2.1', port: 80, a: 'ann', b: 'Hk4mWz8x' }],
  [{ host: '192.0.2.1', port: 80, password: 'Hk4mWz8x' }],
])('the advice for the fields %j is to name them, since --columns does nothing there', async (fields) => {
  const advice = (await readWithWarnings(json([fields]))).at(-1);
  expect(advice).toMatch(/name (it|its fields|the fields) (host|user)/);
  expect(advice).not.toContain('--columns');
});

test.each([
  ['socks5h://ann:pw@192.0.2.1:1080', 'socks5h://ann:pw@192.0.2.1:1080'],
  ['SOCKS4A://192.0.2.1:1080#shop', 'socks4a://192.0.2.1:1080'],
  ['type,host,port\nsocks5h,192.0.2.1,1080', 'socks5h://192.0.2.1:1080'],
  ['192.0.2.1,1080,socks5h', 'socks5h://192.0.2.1:1080'],
  ['curl --socks5-hostname 192.0.2.1:1080 http://a.example/', 'socks5h://192.0.2.1:1080'],
  ['socks5://192.0.2.1:1080\nsocks5h://192.0.2.1:1080', 'socks5://192.0.2.1:1080'],
])('%j is written as %s', async (list, url) => {
  const { proxies } = await parseList(list, { labels: true });
  expect(proxies.map(proxyUrl)).toEqual([url]);
  expect(proxies[0].scheme).toMatch(/^socks[45]$/);
});

describe("a vendor's message in place of a list", () => {
  const errorOf = (source) => readAll([source]).catch(({ message }) => message);

  test.each([
    { success: false, msg: 'Add 192.0.2.9 to the allow-list' },
    { code: 113, message: 'Add 192.0.2.9 to the allow-list', data: [] },
    { error: { code: 7, message: 'Add 192.0.2.9 to the allow-list' } },
    { status: 'error', errors: [{ detail: 'Add 192.0.2.9 to the allow-list' }] },
  ])('is shown: %j', async (reply) => {
    expect(await errorOf(tempFile(json(reply)))).toMatch(/: the reply says "Add 192\.0\.2\.9 to the allow-list"$/);
  });

  test('is shown with an error status too, without the key that it repeats', async () => {
    const reply = json({ detail: 'Invalid token a1b2c3d4e5f6\x1b[2J' });
    const server = createServer((_, response) => response.writeHead(401).end(reply)).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server, 'listening');
    expect(await errorOf(`http://127.0.0.1:${server.address().port}/list`)).toContain(
      'status 401; the reply says "Invalid token ***\\u001b[2J"',
    );
  });

  test('is no problem if it reports a success', async () => {
    expect(await read(json({ code: 0, msg: 'ok', data: [] }))).toEqual([]);
  });
});

test('a backup is named as one', async () => {
  await expect(read(backupOf({}))).rejects.toThrow('it is a backup of the queue: restore it');
});
