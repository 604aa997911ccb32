import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { describeSkipped, parseList } from '../../src/lists/read.js';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const expected = JSON.parse(readFileSync(join(FIXTURES, 'expected.json'), 'utf8'));
const read = (name) => parseList(readFileSync(join(FIXTURES, name)), { name });

test.each(readdirSync(FIXTURES).filter((name) => name !== 'expected.json'))('%s gives its proxies', async (name) => {
  const { proxies, skipped } = await read(name);
  expect(proxies).toEqual(expected[name]);
  expect(skipped.map(({ line }) => line)).toEqual(
    { 'bad-lines.proxy': [2, 3, 4, 5, 6], 'banner.txt': [1, 2, 8] }[name] ?? [],
  );
});

test('each bad line is reported with its file, line and cause', async () => {
  expect((await read('bad-lines.proxy')).skipped.map(describeSkipped)).toEqual([
    'bad-lines.proxy:2: port 80800 is out of range (1-65535); line skipped',
    'bad-lines.proxy:3: the port is missing: write host:port; line skipped',
    'bad-lines.proxy:4: an address range is not a proxy: list each address; line skipped',
    'bad-lines.proxy:5: the protocol ftp is not supported: use http, https, socks4 or socks5; line skipped',
    'bad-lines.proxy:6: the IPv4 address is invalid: it has a number above 255; line skipped',
  ]);
});

test('a repeated line is counted as a duplicate', async () => {
  expect((await read('lines.proxy')).duplicates).toBe(1);
});
