import { stripVTControlCharacters } from 'node:util';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { createFormatter, createProxyFormatter, FORMATS } from '../../src/output/formatter.js';
import { compileTemplate } from '../../src/output/formats/template.js';
import { parseList } from '../../src/lists/read.js';
import { blankResult, verdict } from '../../src/result/result.js';
import { read, write } from '../lists/helpers.js';

const PLAIN = { scheme: null, host: '203.0.113.7', port: 1080, user: null, pass: null };
const LOGIN = { ...PLAIN, scheme: 'http', user: 'ann', pass: 's3cret' };
const WORKING = {
  ...blankResult(PLAIN),
  proxy: 'socks5://203.0.113.7:1080',
  status: 'ok',
  protocols: ['socks5'],
  anonymity: 'elite',
  exitIp: '198.51.100.4',
  latencyMs: 412,
  tunnel: true,
  geo: { country: 'NP', city: 'Kathmandu', latitude: 27.7, longitude: 85.3 },
  timezone: 'Asia/Kathmandu',
  utcOffsetMinutes: -210,
  browser: { score: 100 },
};
const FAILED = { ...blankResult(LOGIN), ...verdict('auth', 'the proxy refused the login') };

describe('table', () => {
  test('shows what was found, or why not, with the password masked', () => {
    expect(write(createFormatter('table'), [WORKING, FAILED])).toMatchInlineSnapshot(`
      "PROXY                            STATUS  ANONYMITY   HTTPS EXIT            LATENCY PLACE         ZONE              SCORE
      socks5://203.0.113.7:1080        ok      elite       yes   198.51.100.4     412 ms NP Kathmandu  Asia/Kathmandu      100
      http://ann:***@203.0.113.7:1080  dead    auth: the proxy refused the login
      "
    `);
  });

  test.each([66, 80, 95, 96, 100, 110, 120, 200])('fits %i columns and keeps them aligned', (columns) => {
    const longest = {
      ...WORKING,
      host: '203.0.113.177',
      network: { asn: 64500, name: 'A network with a very long name indeed, Limited', hosting: true },
      anonymity: 'transparent',
      exitIp: '198.151.100.144',
      latencyMs: 14_999,
      geo: { country: 'AR', city: 'San Fernando del Valle de Catamarca' },
      timezone: 'America/Argentina/ComodRivadavia',
    };
    const results = [WORKING, longest];
    const lines = write(createFormatter('table', { columns }), results).split('\n');
    expect(Math.max(...lines.map((line) => line.length))).toBeLessThanOrEqual(columns);
    expect(lines[1].indexOf('yes')).toBe(lines[0].indexOf('HTTPS'));
    expect(lines[2].indexOf('15.0 s') + 6).toBe(lines[0].indexOf('LATENCY') + 7);
  });

  test('says the detail once when the evidence repeats it', () => {
    const unsafe = { ...FAILED, ...verdict('tls-intercepted', 'forged'), evidence: ['forged; issuer CN=Spy'] };
    expect(createFormatter('table').row(unsafe)).toContain('tls-intercepted: forged; issuer CN=Spy');
  });

  test('never cuts a cause short, and gives the evidence against an unsafe proxy', () => {
    const unsafe = { ...FAILED, ...verdict('tampered', 'x'.repeat(300)), evidence: ['added "s3cret!"'] };
    const row = createFormatter('table', { columns: 60 }).row(unsafe);
    expect(row).toContain(`tampered: ${'x'.repeat(300)}; added "***!"`);
  });

  test('shows samples and speed when they were measured', () => {
    const measured = { ...WORKING, samples: { tried: 20, succeeded: 15, exits: 5 }, bytesPerSecond: 1_250_000 };
    const table = write(createFormatter('table', { topics: ['samples', 'speed'] }), [measured]);
    expect(table).toMatch(/SAMPLES +EXITS +SPEED\n.* 15\/20 +5 +1\.3 MB\/s\n/);
  });

  test.each([66, 80, 200])('reads back at %i columns, whatever the cells and causes hold', async (columns) => {
    const full = { ...WORKING, claimedCountry: 'DE', samples: { tried: 2, succeeded: 1, exits: 1 }, bytesPerSecond: 9 };
    const unsafe = { ...blankResult({ ...PLAIN, port: 81 }), ...verdict('tampered', 'added http://192.0.2.9:80/a.js') };
    const table = createFormatter('table', { columns, topics: ['place', 'score', 'samples', 'speed'] });
    expect(await read(write(table, [full, unsafe]))).toEqual(['socks5 203.0.113.7 1080', '203.0.113.7 81']);
  });

  test('colour changes nothing but the colour', () => {
    const coloured = write(createFormatter('table', { colour: true }), [WORKING, FAILED]);
    expect(coloured).toContain('\x1b[32mok\x1b[0m');
    expect(stripVTControlCharacters(coloured)).toBe(write(createFormatter('table'), [WORKING, FAILED]));
  });

  test('reads back, and says why a row with a password cannot', async () => {
    expect(await read(write(createFormatter('table', { colour: true }), [WORKING, FAILED]))).toEqual([
      'socks5 203.0.113.7 1080',
      'line 3: the password is masked (***): use a list written with --format url',
    ]);
    expect(write(createProxyFormatter('table'), [LOGIN])).not.toContain('s3cret');
  });
});

test('a dry run shows the claimed country in CSV, which reads back', async () => {
  const { proxies } = await parseList(write(createProxyFormatter('csv'), [{ ...PLAIN, claimedCountry: 'DE' }]));
  expect(proxies).toEqual([{ ...PLAIN, claimedCountry: 'DE' }]);
});

test('hostport is a URL only where it has to be', () => {
  const passwords = ['s3cret', 'a:b@c d#e', 'ends ', 'a #b'];
  expect(write(createProxyFormatter('hostport'), [PLAIN, ...passwords.map((pass) => ({ ...LOGIN, pass }))])).toBe(
    `203.0.113.7:1080
203.0.113.7:1080:ann:s3cret
203.0.113.7:1080:ann:a:b@c d#e
http://ann:ends%20@203.0.113.7:1080
http://ann:a%20%23b@203.0.113.7:1080
`,
  );
});

test('JSON holds whole results, and for a bare proxy exactly its five fields', () => {
  expect(JSON.parse(write(createFormatter('json'), [WORKING, FAILED]))).toEqual([WORKING, FAILED]);
  expect(JSON.parse(write(createFormatter('json'), []))).toEqual([]);
  expect(createProxyFormatter('jsonl').row(WORKING)).toBe(`${JSON.stringify(PLAIN)}\n`);
});

test.each(FORMATS)('%s passes on no terminal escape or line break from outside', (format) => {
  const text = 'a\x1b[2J\x9b\u202e\r\nb';
  const hostile = blankResult({ ...LOGIN, user: text, pass: text });
  const results = [
    { ...hostile, ...verdict('reset', text), evidence: [text] },
    { ...hostile, status: 'ok', exitIp: text, timezone: text, geo: { country: text, city: text } },
  ];
  const formatter = createFormatter(format);
  for (const result of results) expect(formatter.row(result)).toMatch(/^[\x20-\x7e…]+\n$/);
});

describe('CSV', () => {
  test.each(['=1+1', '+1', '-1', '@x', ' =1', "'=x", "''=x"])('guards %j, which still reads back', async (pass) => {
    const result = { ...blankResult({ ...LOGIN, pass }), ...verdict('reset', pass) };
    const text = write(createFormatter('csv'), [result]);
    expect(parse(text, { columns: true })).toMatchObject([{ pass: `'${pass}`, detail: `'${pass}` }]);

    const withoutUrls = text.replace(/^[^,]*,/gm, '');
    for (const list of [text, withoutUrls]) expect(await read(list)).toEqual([`http 203.0.113.7 1080 ann|${pass}`]);
  });

  test('has a column for every field of a result', () => {
    const fields = Object.keys(FAILED).filter(
      (field) => !['geo', 'browser', 'network', 'samples', 'requests', 'dns'].includes(field),
    );
    expect(createFormatter('csv').start().trim().split(',')).toEqual(expect.arrayContaining(fields));
  });

  test('leaves numbers as numbers and what was not tested empty', () => {
    expect(parse(write(createFormatter('csv'), [WORKING]), { columns: true })).toMatchObject([
      { utcOffsetMinutes: '-210', country: 'NP', score: '100', udp: '' },
    ]);
  });
});

describe('a template', () => {
  test.each([
    ['{scheme}://{host}:{port} {geo.country}', 'socks5://203.0.113.7:1080 NP'],
    ['{score}\\t{city}\\t{network.asn}\\t{protocols}', '100\tKathmandu\t\tsocks5'],
    ['{"a":{"port":{port}}}', '{"a":{"port":1080}}'],
    ['- {server: {host}, port: {port}}', '- {server: 203.0.113.7, port: 1080}'],
  ])('fills in %s', (template, line) => {
    expect(compileTemplate(template)(WORKING)).toBe(line);
  });

  test('treats a value as text', () => {
    expect(compileTemplate('{user} {port}')({ ...WORKING, user: '{port}\\n$&\n' })).toBe('{port}\\n$&\\u000a 1080');
  });

  test.each(['{geo}', '{geo.nope}', '{constructor}', '{record}', '{}', '{host', '{host:{port}', 'plain'])(
    'refuses %s',
    (template) => expect(() => compileTemplate(template)).toThrow(/^--template /),
  );
});
