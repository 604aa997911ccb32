import fc from 'fast-check';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/common/errors.js';
import { createFormatter, createProxyFormatter, FORMATS } from '../../src/output/formatter.js';
import { parseList } from '../../src/lists/read.js';
import { MASK, proxyKey, proxyUrl, SCHEMES } from '../../src/proxy/proxy.js';
import { blankResult, preferredScheme, verdict } from '../../src/result/result.js';
import { write } from './helpers.js';

const RUNS = { seed: 20261221, numRuns: 1000 };

const PIECES = [
  ...':@#%/\\ \t\n\r"\',;|=+-*[]{}<>?.&\x1b\u202e\u00a0',
  ...['//', '://', '80', '1', '%40', 'a', 'ann', 'é', '密', '😀', 'DE', 'null', 'http', 'socks5', 'ok', 'port', 'ip'],
  ...['192.0.2.1', 'gw.example', '::1', ':80', '"ip":', '"port":', '<table>', '<tr>', '<td>', '</table>'],
];
const awkward = (maxLength) => fc.string({ unit: fc.constantFrom(...PIECES), minLength: 1, maxLength });
const secret = fc
  .oneof(awkward(2), awkward(6), fc.string({ unit: 'binary', minLength: 1 }))
  .filter((text) => text !== MASK && !text.includes('\ufffd'));
const host = fc.oneof(
  fc.ipV4(),
  fc.ipV6().map((address) => new URL(`http://[${address}]`).hostname.slice(1, -1)),
  fc.domain(),
  fc.constantFrom('localhost', 'squid', 'proxy', 'http', 'ip', 'my_proxy', 'total'),
);
const proxy = fc.record(
  {
    scheme: fc.constantFrom(null, ...SCHEMES),
    host,
    port: fc.integer({ min: 1, max: 65535 }),
    user: fc.option(secret, { freq: 4 }),
    pass: fc.option(secret, { freq: 4 }),
  },
  { noNullPrototype: true },
);

/** A table shows no password. */
const listFor = (format) =>
  fc.uniqueArray(format === 'table' ? proxy.map((one) => ({ ...one, pass: null })) : proxy, {
    maxLength: 4,
    selector: (one) => proxyKey({ ...one, scheme: null }),
  });

async function expectToReadBack(format, text, proxies) {
  const { proxies: found, skipped } = await parseList(text);
  // hostport names the protocol only where it falls back to a URL.
  const comparable = (list) => (format === 'hostport' ? list.map((one) => ({ ...one, scheme: null })) : list);
  expect({ proxies: comparable(found), skipped }).toEqual({ proxies: comparable(proxies), skipped: [] });
}

test.each(FORMATS)('any proxy written as %s reads back equal', async (format) => {
  await fc.assert(
    fc.asyncProperty(listFor(format), (proxies) =>
      expectToReadBack(format, write(createProxyFormatter(format), proxies), proxies),
    ),
    RUNS,
  );
});

test.each(FORMATS)('any result written as %s reads back as the proxy that worked', async (format) => {
  const protocols = fc.subarray([...SCHEMES]);
  await fc.assert(
    fc.asyncProperty(listFor(format), protocols, awkward(12), async (proxies, worked, detail) => {
      const usable = proxies.map((one) => ({ ...one, scheme: preferredScheme(worked) ?? one.scheme }));
      const results = proxies.map((one, index) => ({
        ...blankResult(one),
        ...(worked.length > 0 ? { status: 'ok', exitIp: '198.51.100.4' } : verdict('reset', detail)),
        proxy: proxyUrl(usable[index]),
        protocols: worked,
        evidence: [detail],
      }));
      await expectToReadBack(format, write(createFormatter(format), results), usable);
    }),
    RUNS,
  );
});

test('no input makes the reader throw anything but UsageError, or give a proxy that is not canonical', async () => {
  const start = fc.constantFrom('', '', '[', '{', '<table>', 'ip,port,user,pass\n', '\x1f\x8b');
  const text = fc.tuple(start, fc.oneof(awkward(8), awkward(60), fc.json())).map((parts) => parts.join(''));
  const input = fc.oneof(
    { arbitrary: text, weight: 4 },
    text.map((one) => Buffer.from(one, 'latin1')),
    fc.uint8Array({ size: 'medium' }),
  );
  await fc.assert(
    fc.asyncProperty(input, async (list) => {
      const outcome = await parseList(list).catch((error) => error);
      if (outcome instanceof Error) return void expect(outcome).toBeInstanceOf(UsageError);
      const again = await parseList(outcome.proxies.map(proxyUrl).join('\n'));
      expect(again.proxies).toEqual(outcome.proxies);
    }),
    { ...RUNS, numRuns: 10_000 },
  );
});
