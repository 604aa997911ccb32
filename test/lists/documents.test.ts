import { describe, expect, test } from 'vitest';
import { read } from './helpers.js';

const FIRST = 'http 192.0.2.1 8080';
const SECOND = 'socks5 192.0.2.2 1080 ann|pw';

describe('tables', () => {
  test.each([
    ['tabs', 'ip\tport\ttype\tuser\tpass\n192.0.2.1\t8080\thttp\t\t\n192.0.2.2\t1080\tsocks5\tann\tpw'],
    ['spaces', 'Protocol IP Port User Pass\nhttp 192.0.2.1 8080\nsocks5 192.0.2.2 1080 ann pw'],
    ['quotes', '"Host","Port","Type","Login","PWD"\n"192.0.2.1","8080","http","",""\n192.0.2.2,1080,socks5,ann,"pw"'],
    ['titles', 'sep=;\nMy list\nProxy;;\n\nurl;user;pass\nhttp://192.0.2.1:8080;;\n;;\nsocks5://192.0.2.2:1080;ann;pw'],
    ['padding', 'ip , port , type , auth\n192.0.2.1 , 8080.0 , HTTP , N/A\n192.0.2.2 , 1080 , SOCKS 5 , ann:pw'],
    ['numbers', '#,IP,Port,Type,User,Pass\n1,192.0.2.1,8080,http,-,-\n2,192.0.2.2,1080,socks5,ann,pw'],
    ['two ports', 'ip,http port,socks5 port,user,pass\n192.0.2.1,8080,1080,,\n192.0.2.2,,1080,ann,pw'],
    ['two headers', 'ip,port,type\n192.0.2.1,8080,http\npass;user;proxy\npw;ann;socks5://192.0.2.2:1080'],
    ['lines below', 'ip,port,type\n192.0.2.1,8080,http\nsocks5://ann:pw@192.0.2.2:1080'],
    ['other words', 'IP,Puerto,Tipo\n192.0.2.1,8080,http\n192.0.2.2,1080,socks5,ann,pw'],
    ['labels', 'proxy,ip,port,type,user,pass\nOne,192.0.2.1,8080,http\nTwo,192.0.2.2,1080,socks5,ann,pw'],
    ['long cells', 'note,ip,port,type,auth\n"a\nb",192.0.2.1,8080,http\n"""c""",192.0.2.2,1080,socks5,ann:pw'],
  ])('with %s', async (_, list) => {
    expect(await read(list)).toEqual([FIRST, SECOND]);
  });

  test('a gateway is dialled and not the exit, even if its name has no dot', async () => {
    expect(await read('entryPoint,port,ip\nsquid,8001,192.0.2.1')).toEqual(['squid 8001']);
  });

  test('several protocols leave the choice to detection', async () => {
    const list = 'ip,port,protocols\n192.0.2.1,80,"HTTP, HTTPS"\n192.0.2.2,80,http/socks5';
    expect(await read(list)).toEqual(['http 192.0.2.1 80', '192.0.2.2 80']);
  });

  test('a stray quote costs one row, and a bad row or a total is neither header nor proxy', async () => {
    const list = 'ip,port,note\n192.0.2.1,80,"x\n192.0.2.2,80,"y"\n192.0.2.3,99999,proxy\n192.0.2.4,80,\nTotal,4,';
    expect(await read(list)).toEqual([
      '192.0.2.2 80',
      '192.0.2.4 80',
      'line 2: a quote is never closed',
      'line 4: port 99999 is out of range (1-65535)',
      'line 6: no host:port found',
    ]);
  });

  test("an apostrophe in someone else's CSV is part of the password", async () => {
    expect(await read("host,port,user,pass\n192.0.2.1,80,ann,'=x")).toEqual(["192.0.2.1 80 ann|'=x"]);
  });
});

describe('JSON', () => {
  const first = { ip: '192.0.2.1', port: 8080, protocol: 'HTTP' };
  const second = { Host: '192.0.2.2', Port: '1080', protocols: ['socks5'], auth: { username: 'ann', password: 'pw' } };
  const shapes = {
    array: [first, second],
    wrapped: { url: 'https://api.example/list', warnings: ['slow'], data: { items: [first, second] } },
    strings: ['http://192.0.2.1:8080', 'socks5://ann:pw@192.0.2.2:1080'],
    grouped: { http: ['192.0.2.1:8080'], socks5: ['192.0.2.2:1080:ann:pw'] },
    keyed: { 'http://192.0.2.1:8080': { up: true }, second },
    rows: [
      ['type', 'port', 'ip', 'auth'],
      ['http', 8080, '192.0.2.1', null],
      ['socks5', 1080, '192.0.2.2', 'ann:pw'],
    ],
  };

  test.each(Object.entries(shapes))('%s, compact or indented', async (_, value) => {
    for (const text of [JSON.stringify(value), `${JSON.stringify(value)}\n`, JSON.stringify(value, null, 2)]) {
      expect(await read(text)).toEqual([FIRST, SECOND]);
    }
  });

  test.each([
    ['lines', `${JSON.stringify(first)}\n\n${JSON.stringify(second)}\n`],
    ['values in a row', `${JSON.stringify(first, null, 2)}\n${JSON.stringify(second, null, 2)}`],
    [
      'slips',
      `// mine\n{"speed": NaN, // it's "fast"\n"data": [${JSON.stringify(first)},${JSON.stringify(second)},],}`,
    ],
  ])('%s', async (_, text) => {
    expect(await read(text)).toEqual([FIRST, SECOND]);
  });

  test('a bad item is reported at its own line, or by its number in a single line', async () => {
    const value = { meta: { tags: ['a:"', {}], none: [] }, data: [first, { ip: '192.0.2.2' }] };
    const text = JSON.stringify(value, null, 1);
    const line = text.split('\n').findIndex((row) => row.includes('192.0.2.2'));
    expect(await read(text)).toEqual([FIRST, `line ${line}: the port is missing: write host:port`]);
    expect(await read(JSON.stringify(value))).toEqual([FIRST, 'line 1: item 2: the port is missing: write host:port']);
  });

  test('a broken line costs only itself, even the first', async () => {
    const text = `{"ip": "192.0.2.9", "port": \n${JSON.stringify(first)}\n{"a": 1, "ip" , "port" ,\n`;
    expect(await read(text)).toEqual([FIRST, 'line 1: not valid JSON', 'line 3: not valid JSON']);
  });

  test('an array that is cut short gives its whole items and says so', async () => {
    expect(await read(`[\n${JSON.stringify(first)},\n{"ip": "19`)).toEqual([
      FIRST,
      expect.stringMatching(/^line 3: the JSON is cut short/),
    ]);
  });
});

describe('HTML', () => {
  test('tables are read with their entities, markup and missing end tags, and scripts are not', async () => {
    const page = `<!doctype html><script>x = "192.0.2.9:80"</script><p>Updated:2026<table><tr><td>Menu<td>About</table>
      <table><tr><th>IP<th>Port<th>User<th>Password
      <tr><td><b>192.0.2.1</b>&nbsp;<td>80<td>ann<td>p&amp;w
      <tr><td>192.0.2.2<td>99999
      <tr><td colspan=4>Next page</table>`;
    expect(await read(page)).toEqual(['192.0.2.1 80 ann|p&w', 'line 4: port 99999 is out of range (1-65535)']);
  });

  test('so are lines of text', async () => {
    expect(await read('<pre>192.0.2.1:80\n192.0.2.2:0\n192.0.2.3:80</pre>192.0.2.4:80<br>192.0.2.5:80')).toEqual([
      ...[1, 3, 4, 5].map((n) => `192.0.2.${n} 80`),
      'line 2: port 0 is out of range (1-65535)',
    ]);
  });
});

test.each([
  ['JSON', '[{"host":"192.0.2.1","port":80,"user":9007199254740993,"pass": 12345678901234567891}]'],
  ['a row in JSON with a comment', '[["192.0.2.1",80,9007199254740993,12345678901234567891], // mine\n]'],
])('a login written as a long number in %s keeps every digit', async (_, list) => {
  expect(await read(list)).toEqual(['192.0.2.1 80 9007199254740993|12345678901234567891']);
});
