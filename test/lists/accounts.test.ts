// Exports of browser profiles hold a web site's login beside the proxy's.
import { expect, test } from 'vitest';
import { parseList } from '../../src/lists/read.js';

const SITE = { username: 'tove@mail.example', password: 'WrenSite1' };
const loginsIn = async (list) =>
  (await parseList(typeof list === 'string' ? list : JSON.stringify(list))).proxies.map(({ user, pass }) => [
    user,
    pass,
  ]);

test.each([
  'login,password,proxy,proxy login\ntove,WrenSite1,203.0.113.7:80,',
  'Site login,Site password,Proxy\ntove,WrenSite1x9,203.0.113.7:80',
  'email;password;2FA key;proxy\ntove@mail.example;WrenSite1;;203.0.113.7:80',
  'Логин,Пароль,Прокси,Логин прокси,Пароль прокси\ntove,WrenSite1,203.0.113.7:80,,',
  [{ ...SITE, cookie: '', proxy: '203.0.113.7:80' }],
  [{ ...SITE, platform: 'shop.example', proxy: { host: '203.0.113.7', port: 80 } }],
  [{ ...SITE, proxy: { host: '203.0.113.7', port: 80, username: '', password: '' } }],
  [{ ...SITE, config: { proxy_host: '203.0.113.7', proxy_port: 80 } }],
  [{ account: SITE, host: '203.0.113.7', port: 80, proxyUser: '', proxyPassword: '' }],
])("the site's login is not taken from %j", async (list) => {
  expect(await loginsIn(list)).toEqual([[null, null]]);
});

test.each([
  'proxy,username,password\n203.0.113.7:80,ann,s3cret',
  'proxy host,proxy port,proxy user,password\n203.0.113.7,80,ann,s3cret',
  [{ username: 'ann', password: 's3cret', proxy: { host: '203.0.113.7', port: 80 } }],
  [{ ...SITE, cookie: '', proxy: '203.0.113.7:80', proxyAuth: { user: 'ann', pass: 's3cret' } }],
])("the proxy's login is taken from %j", async (list) => {
  expect(await loginsIn(list)).toEqual([['ann', 's3cret']]);
});
