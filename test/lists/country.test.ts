import { expect, test } from 'vitest';
import { createFormatter } from '../../src/output/formatter.js';
import { parseList } from '../../src/lists/read.js';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { blankResult } from '../../src/result/result.js';
import { write } from './helpers.js';

const firstOf = async (list) => (await parseList(list)).proxies[0];

test.each([
  ['192.0.2.1:80 DE-H-S! +', 'DE'],
  ['192.0.2.1:80 United States', 'US'],
  ['192.0.2.1:80:South Korea', 'KR'],
  ['192.0.2.1:80:ann:pw UK 240ms', 'GB'],
  ['192.0.2.1:80:ann:pw # Viet Nam', 'VN'],
  ['192.0.2.1:80{🇫🇷 Paris}', 'FR'],
  ['socks5://192.0.2.1:80#HK%2001', 'HK'],
  ['192.0.2.1,80,IT,Italy,elite,NO', 'IT'],
  ['ip,port,country\n192.0.2.1,80,de', 'DE'],
  ['ip,port,country\n192.0.2.1,80,NLD', 'NL'],
  ['ip,port,country\n192.0.2.1,80,"Korea, Republic of"', 'KR'],
  ['ip,port,Страна\n192.0.2.1,80,Германия', 'DE'],
  ['ip,port,state,note\n192.0.2.1,80,CA,"Los Angeles, USA"', 'US'],
  ['ip,port,where\n192.0.2.1,80,Japan', 'JP'],
  ['[{"ip": "192.0.2.1", "port": 80, "geo": {"country": {"iso_code": "BR"}}}]', 'BR'],
  ['{"ES": ["192.0.2.1:80"]}', 'ES'],
])('%j claims %s', async (list, code) => {
  expect((await firstOf(list)).claimedCountry).toBe(code);
});

test.each([
  '192.0.2.1:80',
  '192.0.2.1:80 ZZ',
  '192.0.2.1:80 # IT office',
  '192.0.2.1:80 # New Jersey, 10:00 AM',
  '192.0.2.1:80 DE US',
  '192.0.2.1:80:ann-country-DE:pw',
  'ip,port,country\n192.0.2.1,80,N/A',
  'ip,port,state,anonymous\n192.0.2.1,80,CA,NO',
])('%j claims none', async (list) => {
  expect(Object.keys(await firstOf(list))).toEqual(['scheme', 'host', 'port', 'user', 'pass']);
});

test.each(['csv', 'jsonl'])(
  'a result in %s keeps its claim, and the measured country does not become one',
  async (format) => {
    const geo = { country: 'FR', city: null, latitude: 1, longitude: 1 };
    const results = ['DE', null].map((claimedCountry, n) => ({
      ...blankResult({ scheme: 'http', host: '192.0.2.1', port: 80 + n, user: null, pass: null, claimedCountry }),
      geo,
    }));
    const { proxies } = await parseList(write(createFormatter(format), results));
    expect(proxies.map(({ claimedCountry }) => claimedCountry)).toEqual(['DE', undefined]);
  },
);

test('the claim travels in the payload', async () => {
  const envelope = envelopeMaker({ stages: ['curl'] })(await firstOf('192.0.2.1:80 DE'));
  expect(envelope.payload.claimedCountry).toBe('DE');
});
