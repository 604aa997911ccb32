import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/common/errors.js';
import { read, readWithWarnings } from './helpers.js';
import { workbook } from './workbook.js';

const PROXY = 'socks5 192.0.2.1 80 ann|pw';

test.each([
  'Пароль;Логин;Порт;IP-адрес;Тип прокси',
  '密码;账号;端口;代理IP;协议',
  'Kennwort;Benutzername;Proxy-Port;IP-Adresse;Protokoll',
  'CONTRASEÑA;Nombre de usuario;Puerto;Direccion IP;Tipo',
  'Senha;Usuário;Porta do proxy;Endereço;Protocolo',
  "Mot de passe;Nom d'utilisateur;Port;Hôte;Protocole",
  'Пароль / Password;Логин (Login);Port;Node;Kind',
])('%s is a header', async (header) => {
  expect(await readWithWarnings(`${header}\npw;ann;80;192.0.2.1;SOCKS5`)).toEqual([PROXY]);
});

describe('a column whose name is unknown', () => {
  test.each([
    ['Adres,Poort,Gebruiker,Wachtwoord', 'ann,Tq81xz'],
    ['Host,Port,User,Salasana', 'ann,Tq81xz'],
    ['Host,Port,Extra', 'ann:Tq81xz'],
  ])('is known by its values under %s, and that is said', async (header, login) => {
    const lines = await readWithWarnings(`${header}\n192.0.2.1,80,${login}`);
    expect(lines[0]).toBe('192.0.2.1 80 ann|Tq81xz');
    expect(lines).toHaveLength(2);
  });

  test.each([
    ['Host,Port,Foo,Bar', 'ann,secret', 'columns 3 and 4'],
    ['Host,Port,Note', 'ann:Tq81xz', 'column 3'],
    ['Host,Port,Extra', 'env:prod', 'column 3'],
  ])('is ignored under %s, with one warning', async (header, cells, columns) => {
    expect(await readWithWarnings(`${header}\n192.0.2.1,80,${cells}\n192.0.2.2,80,${cells}`)).toEqual([
      '192.0.2.1 80',
      '192.0.2.2 80',
      expect.stringContaining(`warning 2: ignored ${columns}, which may hold a login`),
    ]);
  });

  test('gives no login if it holds a time, an address or a name', async () => {
    const list = 'Host,Port,Seen,Exit,Plan,Machine,Net\n192.0.2.1,80,12:30,192.0.2.9:80,gold,server01,AS64500';
    expect(await readWithWarnings(list)).toEqual(['192.0.2.1 80']);
  });
});

test('a second port is not dropped in silence', async () => {
  expect(await readWithWarnings('ip,http,socks5\n192.0.2.1,80,1080')).toEqual([
    'http 192.0.2.1 80',
    expect.stringContaining('an HTTP and a SOCKS port'),
  ]);
});

describe('--columns', () => {
  test.each([
    ['host,port,-,user,pass', '192.0.2.1:80:x:ann:pw'],
    ['host,port,-,user,pass', '192.0.2.1 80 x ann pw'],
    ['host,port,-,user,pass', 'My list\nip;port;user;pass;x\n192.0.2.1;80;;ann;"pw";more'],
    ['host,port,-,user,pass', '| a | b | c | d | e |\n|-|-|-|-|-|\n| 192.0.2.1 | 80 | x | ann | pw |'],
    ['host,port,-,user,pass', '[["192.0.2.1", 80, "x", "ann", "pw"]]'],
    ['host,port,-,user,pass', '<table><tr><td>192.0.2.1<td>80<td>x<td>ann<td>pw</table>'],
    [
      'host,port,-,user,pass',
      workbook({
        One: [
          ['a', 'b'],
          ['192.0.2.1', 80, 'x', 'ann', 'pw'],
        ],
      }),
    ],
    ['host,port,user,pass,-', '192.0.2.1:80:ann:pw:x:y'],
    ['host,port,user,pass,-', '192.0.2.1:80:ann:pw{x}'],
    ['pass,user,host,port', 'pw:ann@192.0.2.1:80'],
    ['auth,proxy', 'ann:pw,192.0.2.1:80'],
  ])('%s, case %#', async (columns, list) => {
    expect(await readWithWarnings(list, { columns, scheme: 'socks5' })).toEqual([PROXY]);
  });

  test('leaves nothing to guess', async () => {
    const list = '192.0.2.1:80:DE:240ms\n[::1]:80:ann:p,w :socks5\n192.0.2.3:ann:pw';
    expect(await readWithWarnings(list, { columns: 'host,port,user,pass' })).toEqual([
      '192.0.2.1 80 DE|240ms',
      '::1 80 ann|p,w :socks5',
      expect.stringMatching(/^line 3: the line does not fit --columns/),
    ]);
  });

  test('is said not to apply to named fields', async () => {
    const lines = await readWithWarnings('[{"ip": "192.0.2.1", "port": 80}]', { columns: 'port,host' });
    expect(lines).toEqual(['192.0.2.1 80', expect.stringContaining('--columns does not apply')]);
  });

  test.each([
    ['host,prot', 'unknown name, "prot"'],
    ['host,port,port', 'names port twice'],
    ['user,pass', 'which column is the host'],
  ])('%s is refused', async (columns, message) => {
    const error = await read('192.0.2.1:80', { columns }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toContain(message);
  });
});
