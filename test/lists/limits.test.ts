import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/common/errors.js';
import { parseList } from '../../src/lists/read.js';
import { plainLines } from './helpers.js';
import { workbook } from './workbook.js';

const MB = 1 << 20;

function multiplyingAliases() {
  const levels = Array.from({ length: 12 }, (_, n) => `l${n + 1}: &l${n + 1} [${`*l${n}, `.repeat(9)}]`);
  return ['l0: &l0 x', ...levels, 'proxies: [*l12]'].join('\n');
}

const repeatedText = () =>
  workbook({ One: `<row>${'<c t="s"><v>0</v></c>'.repeat(300)}</row>` }, { strings: [`<t>${'x'.repeat(MB)}</t>`] });

test.each([
  ['a long line', () => `192.0.2.1:80\n${'x'.repeat(MB + 1)}`, /^list:2: the line is longer than 1 MB/],
  ['deep JSON', () => '['.repeat(MB), /nested more than 64 levels/],
  ['a deep JSON line', () => `{}\n${'{"a":'.repeat(9999)}1${'}'.repeat(9999)}`, /^list:2: .*nested more than 64/],
  ['a large JSON value', () => `{"a":"${'x'.repeat(65 * MB)}"}`, /one JSON value has more than 64 MB/],
  ['a crowded JSON value', () => `{"a":[${'{},'.repeat(3 * MB)}{}]}`, /or 5,000,000 fields/],
  ['deep HTML', () => '<div>'.repeat(MB), /nested more than 1000 levels/],
  ['a large page', () => `<!--${'x'.repeat(65 * MB)}`, /page is larger than 64 MB/],
  ['large YAML', () => `proxies:\n  - name: ${'x'.repeat(9 * MB)}`, /it is YAML, and larger than 8 MB/],
  ['crowded YAML', () => `proxies: [${'1,'.repeat(MB)}]`, /more than 600,000 separators/],
  ['YAML whose aliases multiply', multiplyingAliases, /more than 1,000,000 values/],
  ['YAML that holds itself', () => 'proxies: &a\n  - *a', /nested more than 64 levels/],
  ['deep XML', () => '<list>'.repeat(MB), /nested more than 64 levels/],
  ['large XML', () => `<list>${'x'.repeat(33 * MB)}`, /it is XML, and larger than 32 MB/],
  ['a workbook that repeats one long text', repeatedText, /unpacks to more than 256 MB/],
  ['a wide sheet', () => workbook({ One: '<row><c r="XFD1"><v>1</v></c></row>' }), /more than 1,000 columns/],
  ['a gzip bomb', () => gzipSync(Buffer.alloc(64 * MB, '\n')), /unpacks to more than 250 times its size/],
  ['endless prose', () => '?\n'.repeat(MB), /more than 1,000,000 lines are unreadable/],
])('%s is refused', async (_, make, message) => {
  const error = await parseList(make()).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});

// Quadratic work on a line of a million characters would take far longer than a test may.
const PLACES = {
  line: (text) => `x${text}x`,
  login: (text) => `http://a:${text}@192.0.2.9:80${text.slice(0, 9)}`,
  cell: (text) => `ip,port,user\n192.0.2.9,80,"${text}`,
  JSON: (text) => `{"${text.slice(0, 999)}":["${text}",]}`,
  Markdown: (text) => `| Proxy | Note |\n| 192.0.2.9:80 | ${text}`,
  page: (text) => `<table><tr><td>${text}`,
};
const FILLERS = [
  ' ',
  ':',
  '@',
  '1',
  '1.',
  'a:1',
  ':1@',
  '"',
  '",',
  '\\"',
  '[',
  '/',
  '%',
  ' #',
  'a ',
  ',',
  '\u2028',
  '&',
  '<a',
];

test.each(Object.entries(PLACES))('a %s of one repeated pattern is read in linear time', async (_, place) => {
  for (const filler of FILLERS) {
    const list = place(filler.repeat(1_000_000 / filler.length));
    const outcome = await parseList(list).catch((error) => error);
    expect(outcome instanceof UsageError || Array.isArray(outcome.proxies), filler).toBe(true);
  }
});

test('so are many rows that each open a quote', async () => {
  const { skipped } = await parseList(`ip,port,note\n${'a","b\n'.repeat(20_000)}`);
  expect(skipped.length).toBeGreaterThan(0);
});

test('a million distinct proxies hold no false duplicate', async () => {
  const logins = Array.from({ length: 100_000 }, (_, n) => `gw.example:80:ann:session-${n}\n`).join('');
  const { proxies, duplicates } = await parseList(plainLines(900_000) + logins);
  expect([proxies.length, duplicates]).toEqual([1_000_000, 0]);
});
