import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { describeSkipped, parseList } from '../../src/lists/read.js';

const FIXTURES = join(import.meta.dirname, 'fixtures');
const SKIPPED_LINES = { 'bad-lines.proxy': [2, 3, 4, 5, 6], 'banner.txt': [1, 2, 8] };
const WARNINGS = { 'ports-beside-list.json': [expect.stringContaining('an HTTP and a SOCKS port')] };
const read = (name) => parseList(readFileSync(join(FIXTURES, name)), { name });

describe.each(['.', 'more', 'vendors'])('in %s', (folder) => {
  const expected = JSON.parse(readFileSync(join(FIXTURES, folder, 'expected.json'), 'utf8'));
  const names = readdirSync(join(FIXTURES, folder)).filter((name) => name.includes('.') && name !== 'expected.json');

  test.each(names)('%s gives its proxies, and no other warning than is known', async (name) => {
    const { proxies, skipped, warnings } = await read(join(folder, name));
    expect(proxies).toMatchObject(expected[name]);
    expect(skipped.map(({ line }) => line)).toEqual(SKIPPED_LINES[name] ?? []);
    expect(warnings.map(({ message }) => message)).toEqual(WARNINGS[name] ?? []);
  });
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
