import { expect, it } from 'vitest';
import { compare, Figures } from '../../src/result/comparison.js';
import { blankResult } from '../../src/result/result.js';
import { overallAnswer } from '../../src/result/overall.js';

function rowsFor(...findings) {
  const figures = new Figures();
  for (const found of findings)
    figures.add({
      ...blankResult({ scheme: null, host: 'gate.example', port: 80, user: null, pass: null }),
      status: 'ok',
      ...found,
    });
  return Object.fromEntries(compare([figures.summary()]).map(({ title, cells }) => [title, cells[0].text]));
}

const sampled = (...sampledExits) => ({
  exitIp: sampledExits[0],
  sampledExits,
  samples: { tried: 5, succeeded: 5, exits: sampledExits.length },
});

it('counts the sampled exits, and one that two proxies share once', () => {
  expect(
    rowsFor(sampled('192.0.2.1', '192.0.2.2', '192.0.2.3'), sampled('192.0.2.3', '192.0.2.4'))['Distinct exits'],
  ).toBe('4');
});

it('shows the share of requests that failed', () => {
  expect(
    rowsFor({ requests: { tried: 15, failed: 8 } }, { requests: { tried: 5, failed: 0 } })['Requests that failed'],
  ).toBe('8 (40%)');
});

it('names the group that is ahead, and where it is behind', () => {
  const group = (name, ok, total, medianMs, unknown = 0) => ({
    name,
    figures: { ...new Figures().summary(), ok, total, medianMs, unknown },
  });
  expect(overallAnswer([group('a', 7, 10, 100), group('b', 9, 10, 200)])).toBe(
    'b is ahead: working 90%, against 70%. It is behind in: median latency.',
  );
  expect(overallAnswer([group('a', 900, 1000, 100), group('b', 901, 1000, 200), group('c', 1, 10, 50, 2)])).toMatch(
    /^a is ahead: median latency 100 ms, against 200 ms\..*no verdict yet/,
  );
  expect(overallAnswer([group('a', 1, 1, 100)])).toBeNull();
});
