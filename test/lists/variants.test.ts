import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { read, readAll, readWithWarnings } from './helpers.js';

const EXPECTED = ['http 192.0.2.1 8080', 'socks5 gw.example 1080 zoë|pä€s'];
const LISTS = {
  lines: 'http://192.0.2.1:8080\nsocks5://gw.example:1080:zoë:pä€s\n',
  csv: 'type,host,port,user,pass\nhttp,192.0.2.1,8080,,\nsocks5,gw.example,1080,zoë,pä€s\n',
  json: `[\n{"type": "http", "host": "192.0.2.1", "port": 8080},
    {"type": "socks5", "host": "gw.example", "port": 1080, "user": "zoë", "pass": "pä€s"}\n]\n`,
};

const utf16 = (text) => Buffer.from(text, 'utf16le');
const VARIANTS = {
  clean: (text) => text,
  'UTF-8 mark': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => utf16(`\ufeff${text}`),
  'UTF-16BE': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16 with no mark': utf16,
  'windows-1252': (text) => Buffer.from(text.replace('€', '\x80'), 'latin1'),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'no last line break': (text) => text.trimEnd(),
  'empty lines': (text) => `\n${text.replaceAll('\n', '\n \n')}`,
  'trailing spaces': (text) => text.replaceAll('\n', ' \t\n'),
  'upper case': (text) =>
    text.replace(/http|socks|gw\.example|type|host|port|user|pass/g, (word) => word.toUpperCase()),
  gzip: (text) => gzipSync(text),
  'gzip of UTF-16': (text) => gzipSync(utf16(`\ufeff${text}`)),
};

describe.each(Object.entries(LISTS))('%s', (_, list) => {
  test.each(Object.entries(VARIANTS))('%s reads the same, whole or byte by byte', async (_, vary) => {
    const bytes = Buffer.from(vary(list));
    expect(await read(bytes)).toEqual(EXPECTED);

    const stdin = Readable.from([...bytes].map((byte) => Buffer.of(byte)));
    expect(await readAll(['-'], { stdin })).toMatchObject({ proxies: EXPECTED, counts: { skipped: 0 } });
  });
});

const withPassword = (hex) => Buffer.concat([Buffer.from('192.0.2.1:80:ann:'), Buffer.from(hex, 'hex')]);

test('a Cyrillic code page is recognised', async () => {
  expect(await read(withPassword('efe0f0eeebfc'))).toEqual(['192.0.2.1 80 ann|пароль']);
});

test('a login in a code page that cannot be told is reported, and a note in one does no harm', async () => {
  const gbk = 'c3dcc2eb';
  expect(await read(withPassword(gbk))).toEqual([expect.stringContaining('save the list as UTF-8')]);
  expect(await read(withPassword(Buffer.from('pw # ').toString('hex') + gbk))).toEqual(['192.0.2.1 80 ann|pw']);
});

test('a stray byte leaves the rest of a UTF-8 line as it is', async () => {
  expect(await read(withPassword(`${Buffer.from('äö # ').toString('hex')}92`))).toEqual(['192.0.2.1 80 ann|äö']);
});

test("Excel's line that names the delimiter is no bad line", async () => {
  expect(await read('sep=;\n192.0.2.1;80')).toEqual(['192.0.2.1 80']);
});

test('a space around a quoted user name is kept, with a warning', async () => {
  expect(await readWithWarnings('[{"host": "192.0.2.1", "port": 80, "user": "ann ", "pass": "pw"}]')).toEqual([
    '192.0.2.1 80 ann |pw',
    expect.stringContaining('starts or ends with a space'),
  ]);
});

test('CRLF counts as one line break', async () => {
  expect(await read('192.0.2.1:80\r\n\r\n192.0.2.2\r\n')).toEqual(['192.0.2.1 80', expect.stringMatching(/^line 3:/)]);
});

test('a damaged workbook and damaged gzip are refused by name', async () => {
  await expect(read(Buffer.from('PK\x03\x04...'), { name: 'a.xlsx' })).rejects.toThrow(
    /^a\.xlsx: .*workbook, but damaged/,
  );
  await expect(read(gzipSync(LISTS.lines).subarray(0, 30))).rejects.toThrow('damaged or cut short');
});
