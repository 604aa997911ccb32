import { describe, expect, test } from 'vitest';
import { readProxyArgument } from '../../src/lists/argument.js';
import { hostport } from '../../src/output/formats/hostport.js';
import { parseList } from '../../src/lists/read.js';
import { read, readWithWarnings } from './helpers.js';

const warning = (line, words) => expect.stringMatching(new RegExp(`^warning ${line}: .*${words}`));
const withLogins = (...logins) => logins.map((login, n) => `192.0.2.${n + 1}:80:${login}`).join('\n');

test.each([
  ['192.0.2.1:80:ann:pw{shop one}', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw[https://panel.example:8443/new?key=1]{shop one}', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw:https://panel.example/new', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw | https://panel.example/new', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw | DE | 2026-12-31 10:00', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw;expires 2026-12-31', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1：80：ann：pw', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:pw (Germany)', '192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:p:w:SOCKS5', 'socks5 192.0.2.1 80 ann|p:w'],
  ['192.0.2.1:80:ann:pw\tDE\tsocks5', 'socks5 192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:socks5:ann:pw', 'socks5 192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:::socks5', 'socks5 192.0.2.1 80'],
  ['192.0.2.1:80:de:240ms', '192.0.2.1 80'],
  ['192.0.2.1:80:US:elite', '192.0.2.1 80'],
  ['192.0.2.1:80 ping:240ms', '192.0.2.1 80'],
  ['192.0.2.1:80@HTTP#office', 'http 192.0.2.1 80'],
  ['ann:1234@192.0.2.1:80{shop one}', '192.0.2.1 80 ann|1234'],
  ['ann:pw@192.0.2.1:80:socks4', 'socks4 192.0.2.1 80 ann|pw'],
  ['[SOCKS5]192.0.2.1:80:ann:pw', 'socks5 192.0.2.1 80 ann|pw'],
  ['192.0.2.1:80:ann:p{a}ss', '192.0.2.1 80 ann|p{a}ss'],
  ['192.0.2.1:80:ann:a:b#1', '192.0.2.1 80 ann|a:b#1'],
  ['http://ann:pw%3Asocks5@192.0.2.1:80', 'http 192.0.2.1 80 ann|pw:socks5'],
  [`socks5://${btoa('ann:Tq81xz')}@192.0.2.1:80`, 'socks5 192.0.2.1 80 ann|Tq81xz'],
  [`socks://${btoa('ann:p%40@192.0.2.1:80')}?remarks=home`, '192.0.2.1 80 ann|p%40'],
  ['http://0123456789abcdef@192.0.2.1:80', 'http 192.0.2.1 80 0123456789abcdef|null'],
  ['https://t.me/socks?server=192.0.2.1&port=80&user=ann&pass=p+w%26', 'socks5 192.0.2.1 80 ann|p+w&'],
  ["curl -s --socks5-hostname 192.0.2.1:80 \\\n  -U 'ann:p w' http://192.0.2.9:81", 'socks5 192.0.2.1 80 ann|p w'],
])('%j is %s, with no warning', async (line, proxy) => {
  expect(await readWithWarnings(line)).toEqual([proxy]);
});

test('proxies with logins on one line are not glued together', async () => {
  expect(await read('192.0.2.1:80:ann:pw,192.0.2.2:80:bob:px')).toEqual(['192.0.2.1 80 ann|pw', '192.0.2.2 80 bob|px']);
});

describe('the other lines decide', () => {
  test('a pattern on every line is a note, and that is said once', async () => {
    expect(await readWithWarnings(withLogins('ann:pw:DE', 'bob:px:US'))).toEqual([
      '192.0.2.1 80 ann|pw',
      '192.0.2.2 80 bob|px',
      warning(1, 'read as a note'),
    ]);
  });

  test.each(['pw:DE', 'pw{shop}', 'pw:http', 'p w'])('%j on one line of many stays a password', async (pass) => {
    expect(await readWithWarnings(withLogins('bob:px', 'cy:py', `ann:${pass}`))).toEqual([
      '192.0.2.1 80 bob|px',
      '192.0.2.2 80 cy|py',
      `192.0.2.3 80 ann|${pass}`,
      warning(3, 'was kept.*--columns'),
    ]);
  });

  test('what differs after one shared password is a note', async () => {
    expect(await read(withLogins('ann:pw{1}', 'ann:pw{2}'))).toEqual(['192.0.2.1 80 ann|pw', '192.0.2.2 80 ann|pw']);
  });

  test('an unknown fifth field on every line is kept, with one warning', async () => {
    expect(await readWithWarnings(withLogins('ann:pw:office', 'bob:px:home'))).toEqual([
      '192.0.2.1 80 ann|pw:office',
      '192.0.2.2 80 bob|px:home',
      warning(1, 'was kept'),
    ]);
  });

  test('a word that stays between the password and a note is not glued on in silence', async () => {
    const lines = await readWithWarnings(withLogins('ann:pw;paid 2026-12-31', 'bob:px;paid 2027-01-03'));
    expect(lines.at(-1)).toEqual(warning(1, 'may end earlier'));
  });

  test('a decision holds past the lines that were compared, and the order stays', async () => {
    const ports = Array.from({ length: 2500 }, (_, n) => n + 1);
    const { proxies, warnings } = await parseList(ports.map((port) => `gw.example:${port}:ann:p${port}:DE`).join('\n'));
    expect(proxies.map(({ port, pass }) => [port, pass])).toEqual(ports.map((port) => [port, `p${port}`]));
    expect(warnings).toHaveLength(1);
  });

  test('a login among notes is taken if every row has one', async () => {
    expect(await read('192.0.2.1,80,DE,ann,Tq81xz\n192.0.2.2,80,US,bob,Zz91aa')).toEqual([
      '192.0.2.1 80 ann|Tq81xz',
      '192.0.2.2 80 bob|Zz91aa',
    ]);
  });
});

test.each([
  ['192.0.2.1:80:US:Tq81xz', '192.0.2.1 80 US|Tq81xz'],
  ['192.0.2.1:80:ann:Tq81xz office', '192.0.2.1 80 ann|Tq81xz office'],
  ['192.0.2.1:80:Mira', '192.0.2.1 80'],
  ['192.0.2.1:80 ann Tq81xz office', '192.0.2.1 80'],
  ['192.0.2.1,80,US,Tq81xz', '192.0.2.1 80'],
  ['192.0.2.1:80 fast proxy', '192.0.2.1 80 fast|proxy'],
  ['gw.example:80:ann:Tq81xz:192.0.2.1:80', '192.0.2.1 80 gw.example|80:ann:Tq81xz'],
])('%j is %s, with a warning that holds no password', async (line, proxy) => {
  const lines = await readWithWarnings(line);
  expect(lines).toEqual([proxy, warning(1, '(--columns|user@host)')]);
  expect(lines[1]).not.toContain('Tq81xz');
});

test("the addresses in a shell script's no_proxy are no proxies", async () => {
  expect(await read('export https_proxy=http://192.0.2.1:80\nexport NO_PROXY=localhost,192.0.2.2:9000')).toEqual([
    'http 192.0.2.1 80',
    expect.stringContaining('a setting of a program'),
  ]);
});

test('a nested login whose names are unknown is not dropped in silence', async () => {
  const list = JSON.stringify([{ ip: '192.0.2.1', port: 80, account: { name: 'ann', secret: 'pw' } }]);
  expect(await readWithWarnings(list)).toEqual(['192.0.2.1 80', warning(1, 'may hold a login')]);
});

test('a proxy given as an argument loses its notes too', () => {
  const proxy = { scheme: 'socks5', host: '192.0.2.1', port: 80, user: 'ann', pass: 'pw' };
  expect(readProxyArgument('192.0.2.1:80:ann:pw:socks5')).toStrictEqual(proxy);
});

test('a password that looks like a note is written so that it reads back', async () => {
  const proxies = ['pw:socks5', 'pw:DE', 'px:US'].map((pass) => ({
    scheme: null,
    host: 'gw.example',
    port: 80,
    user: 'ann',
    pass,
  }));
  expect((await parseList(proxies.map(hostport).join('\n'))).proxies).toEqual(proxies);
});
