import { randomUUID } from 'node:crypto';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { newRecord } from '../../src/probe/record.js';
import { blankResult } from '../../src/result/result.js';

export const MINUTE = 60_000;
export const DAY = 86_400_000;

const REASONS = { ok: null, dead: 'refused', unsafe: 'tampered', unknown: 'judge' };

/** The envelope of a finished check, `ago` milliseconds old. Its proxy is in a documentation range, and never dialled. */
export function finished(
  port: number,
  status = 'ok',
  { ago = 0, id = randomUUID(), group = 'monday', ...fields } = {},
) {
  const proxy = { scheme: null, host: '203.0.113.7', port, user: null, pass: null };
  const found = status === 'ok' ? { protocols: ['http'], latencyMs: 100, anonymity: 'elite' } : {};
  const checkedAt = new Date(Date.now() - ago).toISOString();
  return {
    ...envelopeMaker({ stages: [], group })(proxy),
    id,
    route: [{ task: 'check:curl', tube: 'curl', worker: 'w', start: 1, duration: 0.1, outcome: 'pass' }],
    payload: { ...blankResult(proxy), status, reason: REASONS[status], ...found, checkedAt, ...fields },
  };
}

export function place(country: string, city: string) {
  return { country, city, latitude: 1, longitude: 2 };
}

/** The record of a check that found a closed port. `seen` changes its one request. */
export function recordOf(seen = {}) {
  const request = {
    client: 'socket',
    scheme: 'http',
    route: 'forward',
    judge: 'http://127.0.0.1:9000/',
    asked: 'reply',
  };
  const outcome = {
    startMs: 0,
    endMs: 32,
    phases: {},
    reached: 'nothing',
    end: { kind: 'errno', code: 'ECONNREFUSED' },
  };
  return { ...newRecord(8000, false), observations: [{ ...request, ...outcome, ...seen }], rule: 'closed-port' };
}

export function scored(score: number) {
  return { exitIp: '198.51.100.4', timezone: 'UTC', utcOffsetMinutes: 0, webrtcLeak: false, loadMs: 500, score };
}

/** Six proxies on ports 1 to 6, which every filter tells apart. */
export function mixedPool() {
  return [
    finished(1, 'ok', {
      ago: MINUTE,
      geo: place('NP', 'Kathmandu'),
      latencyMs: 90,
      browser: scored(100),
      tunnel: true,
      claimedCountry: 'NP',
      network: { asn: 64500, name: 'Example Hosting', hosting: true },
    }),
    finished(2, 'ok', {
      ...{ ago: 2 * MINUTE, user: 'ann', pass: 's3cret', protocols: ['socks5'], anonymity: 'anonymous' },
      ...{ geo: place('DE', 'Berlin'), latencyMs: 400, browser: scored(70), exitIp: '198.51.100.9' },
    }),
    finished(3, 'ok', {
      ago: DAY,
      protocols: ['http', 'socks4'],
      anonymity: 'transparent',
      latencyMs: 3000,
      samples: { tried: 20, succeeded: 19, medianMs: 410, p95Ms: 950, jitterMs: 60, exits: 17 },
    }),
    finished(4, 'dead', { ago: 4 * MINUTE }),
    finished(5, 'unsafe', { ago: 5 * MINUTE, group: 'tuesday' }),
    finished(6, 'unknown', { ago: 6 * MINUTE }),
  ];
}

/** Each filter as its setting's name and value, and the ports of `mixedPool` that it selects among all statuses. */
export const FILTERS = [
  ['status', 'dead,unsafe', [4, 5]],
  ['anonymity', 'elite,transparent', [1, 3]],
  ['country', 'de', [2]],
  ['protocol', 'socks4,socks5', [2, 3]],
  ['max-latency', '400', [1, 2]],
  ['min-score', '71', [1]],
  ['max-age', '1h', [1, 2, 4, 5, 6]],
] as const;

export function portsOf(results) {
  return [...results].map(({ port }) => port);
}

export function rowsIn({ db }, table: string) {
  return db.prepare(`SELECT count(*) FROM ${table}`).pluck().get();
}
