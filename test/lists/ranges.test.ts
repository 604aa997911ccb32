import { expect, it } from 'vitest';
import { readProxyArgument } from '../../src/lists/argument.js';
import { openLists, parseList } from '../../src/lists/read.js';
import { hostport } from '../../src/output/formats/hostport.js';

const read = async (text) => {
  const { proxies, skipped, warnings } = await parseList(text);
  return [
    ...proxies.map(({ port, user, pass }) => [port, user, pass].filter(Boolean).join(' ')),
    ...skipped.map(({ cause }) => cause),
    ...warnings,
  ];
};

it.each([
  'gw.example:USER_PORT:USER:s3cret',
  'USER:s3cret@gw.example:USER_PORT',
  'USER:s3cret:gw.example:USER_PORT',
  'socks5://USER:s3cret@gw.example:USER_PORT#shop',
  'socks5:gw.example:USER_PORT:USER:s3cret # shop',
  'gw.example,USER_PORT,USER,s3cret',
  'socks5 203.0.113.7 USER_PORT USER s3cret',
  'host;port;user;pass\ngw.example;USER_PORT;USER;s3cret',
  '[{"host": "gw.example", "port": "USER_PORT", "username": "USER", "password": "s3cret"}]',
  'curl -x gw.example:USER_PORT -U USER:s3cret http://judge.example/',
])('%j takes a range of sessions or ports', async (shape) => {
  const filled = (port, user) => read(shape.replace('USER_PORT', port).replace('USER', user));
  expect(await filled('7000', 'ann-s{9..10}-de')).toEqual(['7000 ann-s9-de s3cret', '7000 ann-s10-de s3cret']);
  for (const ports of ['10001-10002', '{10001..10002}', '100{01..02}'])
    expect(await filled(ports, 'ann1'), ports).toEqual(['10001 ann1 s3cret', '10002 ann1 s3cret']);
});

it.each([
  ['gw.example:1\ngw.example:2-3\ngw.example:3\ngw.example:4', ['1', '2', '3', '4']],
  ['gw.example:1-2:u{08..09}:p{1..2}x', ['1 u08 p{1..2}x', '1 u09 p{1..2}x', '2 u08 p{1..2}x', '2 u09 p{1..2}x']],
  ['ann:1234-5678@gw.example:80', ['80 ann 1234-5678']],
  ['http://u%7B1..2%7D:p@gw.example:80', ['80 u{1..2} p']],
  ['gw.example:9-1', [expect.stringContaining('backwards')]],
  ['gw.example:1:u{9..1}:p', [expect.stringContaining('backwards')]],
  ['gw.example:1:u{1..2}{1..2}:p', [expect.stringContaining('two ranges')]],
  ['gw.example:65530-65540', [expect.stringContaining('out of range')]],
  ['gw.example:0-2', [expect.stringContaining('out of range')]],
  ...[
    '203.0.113.{1..9}:80',
    'gw{1..9}.example:80:u:p',
    'u:p@gw{1..9}.example:80',
    'http://gw{1..9}:80',
    'host,port\n203.0.113.{1..9},80',
  ].map((text) => [text, [expect.stringContaining('address range')]]),
])('reads %j', async (text, expected) => {
  expect(await read(text)).toEqual(expected);
});

it.each(['gw.example:1:u{1..10000001}:p', 'gw.example:1-60000:u{1..200}:p'])(
  'refuses %j before it writes it out',
  async (text) => {
    await expect(parseList(`gw.example:1\n${text}`)).rejects.toThrow(
      'list:2: its ranges stand for more than 10,000,000',
    );
  },
);

it('writes a long range out only as it is read, from an argument too', async () => {
  const lists = await openLists(['gw.example:7000:u{1..9000000}:p']);
  await lists.batches[Symbol.asyncIterator]().next();
  expect(lists.counts.proxies).toBe(1000);
});

it('takes no range for one proxy, and writes no plain user name so that it reads back as a range', async () => {
  expect(() => readProxyArgument('gw.example:1-2')).toThrow('name one of them');
  expect(await read(hostport(readProxyArgument('http://u%7B1..2%7D:p@gw.example:80')))).toEqual(['80 u{1..2} p']);
});
