import { expect, test } from 'vitest';
import { describeSkipped, parseList } from '../../src/lists/read.js';
import { read } from './helpers.js';

test.each([
  ['ann:1234@192.0.2.1:80', '192.0.2.1 80 ann|1234'],
  ['192.0.2.1:80:ann:1234', '192.0.2.1 80 ann|1234'],
  ['ann.lee:1234:192.0.2.1:80', '192.0.2.1 80 ann.lee|1234'],
  ['ann.lee:1234@gw.example:80', 'gw.example 80 ann.lee|1234'],
  ['squid:3128:ann:1234', 'squid 3128 ann|1234'],
  ['192.0.2.1:80:ann:p w,x;y@z/', '192.0.2.1 80 ann|p w,x;y@z/'],
  ['192.0.2.1:80:ann:pw # note', '192.0.2.1 80 ann|pw'],
  ['ann lee:p w@192.0.2.1:80', '192.0.2.1 80 ann lee|p w'],
  ['ann:p%40@192.0.2.1:80', '192.0.2.1 80 ann|p%40'],
  ['//ann:p%40@192.0.2.1:80', '192.0.2.1 80 ann|p@'],
  ['http:pw@192.0.2.1:80', '192.0.2.1 80 http|pw'],
  ['http://ann:p@s#/?100%@192.0.2.1:80', 'http 192.0.2.1 80 ann|p@s#/?100%'],
  ['socks4://ann@192.0.2.1:80', 'socks4 192.0.2.1 80 ann|null'],
  ['socks5://ann:pw@192.0.2.1:80#Berlin', 'socks5 192.0.2.1 80 ann|pw'],
  ['socks://192.0.2.1:80', '192.0.2.1 80'],
  ['socks5:192.0.2.1:80:ann:pw', 'socks5 192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:SOCKS5', 'socks5 192.0.2.1 80'],
  ['192.0.2.1:80:United States', '192.0.2.1 80'],
  ['socks5 squid 1080 42 ok', 'socks5 squid 1080 42|ok'],
  ['export https_proxy="http://ann:pw@192.0.2.1:80"', 'http 192.0.2.1 80 ann|pw'],
  ['"192.0.2.1:80",', '192.0.2.1 80'],
  ['12. 192.0.2.1 80', '192.0.2.1 80'],
  ['DE ann:pw@192.0.2.1:80 elite', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80 the fast one upstairs', '192.0.2.1 80'],
  ['\u200b192.0.2.1 : 80\u00a0', '192.0.2.1 80'],
  ['１９２.０.２.１：８０', '192.0.2.1 80'],
  ['\x1b[32m192.0.2.1:80\x1b[0m', '192.0.2.1 80'],
  ['192.0.2.1,80,ann,pw', '192.0.2.1 80 ann|pw'],
  ['ann;pw;192.0.2.1;80', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1|80|socks5|ann|pw|DE', 'socks5 192.0.2.1 80 ann|pw'],
  ['192.0.2.1,80,ann,"p,""w"""', '192.0.2.1 80 ann|p,"w"'],
  ['192.0.2.1\t80\tUS\tUnited States\telite proxy\tno', '192.0.2.1 80'],
  ['192.0.2.1:80,de,berlin', '192.0.2.1 80'],
  ['192.0.2.1:80,198.51.100.4,fast', '192.0.2.1 80'],
  ['GW.Example.:80', 'gw.example 80'],
  ['Bücher.example:80', 'xn--bcher-kva.example 80'],
  ['[2001:0DB8:0:0::1]:80:ann:pw', '2001:db8::1 80 ann|pw'],
  ['ann:pw:[::1]:80', '::1 80 ann|pw'],
  ['2001:db8::1 80', '2001:db8::1 80'],
])('%j is %s', async (line, proxy) => {
  expect(await read(line)).toEqual([proxy]);
});

test.each([
  ['0x7f.1:80', 'four decimal numbers'],
  ['2130706433:80', 'four decimal numbers'],
  ['127.1:80', 'four decimal numbers'],
  ['192.0.2.1-9:80', 'range'],
  ['192.0.2.*:80', 'range'],
  ['192.0.2.1:80-x', 'not a whole number'],
  ['192.0.2.1:0', 'port 0 is out of range'],
  ['192.0.2.999:80:ann:1234', 'above 255'],
  ['[fe80::1%eth0]:80', 'IPv6 address is invalid'],
  ['2001:db8::1:8080', 'write [address]:port'],
  ['gw.example:80:ann.lee:1234', 'either end could be the host'],
  ['192.0.2.1:80:ann', 'a user or a note'],
  ['192.0.2.1,80,Germany,Berlin', 'add a header row'],
  ['192.0.2.1,80,ann,"pw', 'quote is never closed'],
  ['http://192.0.2.1:80/list', 'a page, not a proxy'],
  ['vmess://abcd', 'vmess is not supported'],
  ['ann:***@192.0.2.1:80', 'password is masked'],
  ['Total 300', 'no host:port'],
  ['Write to support@example.com', 'no host:port'],
])('%j is skipped: %s', async (line, cause) => {
  const { proxies, skipped } = await parseList(line);
  expect(proxies).toEqual([]);
  expect(skipped).toMatchObject([{ source: 'list', line: 1, cause: expect.stringContaining(cause) }]);
});

test('a line may hold several proxies, and a bad one among them is reported', async () => {
  expect(await read('192.0.2.1:80, ann:pw@192.0.2.2:80, 192.0.2.3')).toEqual([
    '192.0.2.1 80',
    '192.0.2.2 80 ann|pw',
    'line 1: the port is missing: write host:port',
  ]);
});

test('comments, legends and blank lines pass in silence', async () => {
  expect(await read('host:port:user:pass\n# a\n; b\n// c\n//192.0.2.9:80\n \n192.0.2.1:80')).toEqual(['192.0.2.1 80']);
});

test.each([
  'ann:987654',
  'ann.lee:987654',
  '192.0.2.1:ann:987654',
  'ann:987654@192.0.2.1',
  '192.0.2.1:99999:ann:987654',
  'x987654://192.0.2.1:80',
  '{"ip": "192.0.2.1", "pass": 987654x}',
  'ip,port,user,pass\n192.0.2.1,x987654,ann',
])('the message for %j holds no password', async (line) => {
  const messages = (await parseList(line)).skipped.map(describeSkipped);
  expect(messages).toHaveLength(1);
  expect(messages[0]).not.toContain('987654');
});

test('the default scheme goes to lines that name none, before duplicates are dropped', async () => {
  const list = '192.0.2.1:80\nsocks5://192.0.2.1:80\nhttp://192.0.2.1:80';
  expect(await read(list, { scheme: 'socks5' })).toEqual(['socks5 192.0.2.1 80', 'http 192.0.2.1 80']);
});

test('duplicates are found across spellings, and another login is another proxy', async () => {
  const list = 'gw.example:80:a:b\na:b@GW.example:080\ngw.example:80:a:B\ngw.example:80\n192.0.2.1:80\n192.000.2.1 80';
  const { proxies, duplicates } = await parseList(list);
  expect([proxies.length, duplicates]).toEqual([4, 2]);
});
