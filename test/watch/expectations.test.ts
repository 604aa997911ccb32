import { describe, expect, it } from 'vitest';
import { parseExpectation } from '../../src/result/expectation.js';
import { Assessment, subjectOf } from '../../src/watch/assessment.js';
import { runCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { failed, working } from '../support/results.js';
import { useScope } from '../support/scope.js';
import { freePort, microsocks } from '../support/servers.js';
import { withConfig } from './support.js';

const { own, folder } = useScope();
const inGermany = { geo: { country: 'DE' }, anonymity: 'elite', requests: { tried: 10, failed: 0 } };
const FIVE = [
  working(100, { ...inGermany, claimedCountry: 'DE' }),
  working(200, { ...inGermany, claimedCountry: 'NL', anonymity: 'transparent', exitIp: '198.51.100.100' }),
  working(900, {
    ...inGermany,
    network: { hosting: true },
    requests: { tried: 10, failed: 6 },
    samples: { exits: 2 },
    sampledExits: ['192.0.2.8', '192.0.2.9'],
  }),
  failed(4, 'refused'),
  failed(5, 'tampered'),
];

function assess(text, results) {
  const assessment = new Assessment(parseExpectation(text), 10);
  for (const result of results) assessment.add(subjectOf(result), result.port);
  const { outcome, value, offenders } = assessment.finding();
  return [outcome, value, offenders];
}

it.each([
  ['ok>=60%', 'holds', 60, []],
  ['ok > 60%', 'fails', 60, [4, 5]],
  ['ok=5', 'fails', 3, [4, 5]],
  ['dead<1', 'fails', 1, [4]],
  ['unsafe=0', 'fails', 1, [5]],
  ['transparent<=10%', 'fails', 20, [200]],
  ['hosting=0', 'fails', 1, [900]],
  ['wrong-country=0', 'fails', 1, [200]],
  ['exits>=4', 'holds', 4, []],
  ['exits>=5', 'fails', 4, [200, 4, 5]],
  ['latency<200', 'fails', 200, [200, 900]],
  ['p95<=900ms', 'holds', 900, []],
  ['success>=0.8', 'holds', 80, []],
  ['success>=90%', 'fails', 80, [900]],
])('%s %s', (text, ...expected) => {
  expect(assess(text, FIVE)).toEqual(expected);
});

it.each([
  ['ok>=50%', 'holds'],
  ['ok>=60%', 'open'],
  ['ok>=70%', 'fails'],
  ['unsafe=0', 'fails'],
  ['unsafe=2', 'open'],
  ['dead<=2', 'holds'],
  ['latency<150', 'open'],
  ['latency<=200', 'holds'],
  ['p95<1000', 'open'],
])('beside a proxy with no verdict, %s: %s', (text, outcome) => {
  expect(assess(text, [...FIVE, failed(6, 'judge')])[0]).toBe(outcome);
});

it('passes nothing that was not measured', () => {
  expect(['latency<500', 'success>=90%'].map((text) => assess(text, [failed(1, 'refused')])[0])).toEqual([
    'fails',
    'fails',
  ]);
  expect(
    ['transparent=0', 'wrong-country=0'].map((text) => assess(text, [working(1, { claimedCountry: 'DE' })])[0]),
  ).toEqual(['open', 'open']);
});

describe('`check --expect`', () => {
  it('exits with 0 or 3, and names the offenders as the list does', async () => {
    const [judge, proxy, closed] = [
      await own(testJudge()),
      await own(microsocks({ exit: '127.0.9.5' })),
      await freePort(),
    ];
    const input = `name,proxy\nshop,socks5://${proxy.address}\nbackup,socks5://ann:s3cret@127.0.0.1:${closed}\n`;
    const check = (...flags) => runCli(['check', '-', '--stages', 'curl', ...judge.flags, ...flags], { input });
    expect(await check('--expect', 'ok>=50%')).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('ok>=50% holds: 50% (1 of 2)'),
    });
    const { code, stderr } = await check('--expect', 'unsafe=0', '--expect', 'ok>=90%', '--country', 'NP');
    expect([code, stderr]).toEqual([
      3,
      expect.stringContaining(`backup (socks5://ann:***@127.0.0.1:${closed}): dead (refused)`),
    ]);
  });

  it('exits with 1 if a proxy without a verdict leaves it open', async () => {
    const [judge, proxy] = [await own(testJudge()), await own(microsocks({ exit: '127.0.9.6' }))];
    // The unspecified address is never dialled.
    const run = await runCli([
      'check',
      `socks5://${proxy.address}`,
      '0.0.0.0:9',
      '--stages',
      'curl',
      ...judge.flags,
      '--expect',
      'ok=2',
    ]);
    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('ok=2 is open') });
  });

  it.each([
    [['--expect', 'ok'], 'a shell needs the quotes'],
    [['--expect', 'okay>1'], 'unknown figure "okay"'],
    [['--expect', 'latency<5%'], 'in milliseconds'],
    [['--expect', 'ok>=900%'], 'up to 100%'],
    [['--expect', 'hosting=0', '--stages', 'curl'], 'needs timezone'],
    [['--expect', 'ok>1', '--limit', '1'], 'leave out --limit'],
    [['--header', 'X-Key k3y'], '--header must be'],
  ])('refuses %j', async (flags, message) => {
    expect(await runCli(['check', '-', ...flags])).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
  });
});

describe('a wrong entry in the settings file', () => {
  const source = { group: 'acme', list: 'acme.txt' };
  const alert = { group: 'acme', expect: 'ok>0', notify: 'http://127.0.0.1:1/k3y' };
  it.each([
    [{ sources: {} }, 'sources in proxybus.config.json must be an array'],
    [{ sources: ['acme.txt'] }, 'sources[0] in proxybus.config.json must be an object'],
    [{ sources: [{ group: 'acme' }] }, 'sources[0].list in proxybus.config.json is missing'],
    [{ sources: [{ group: 'acme', url: 'x' }] }, 'sources[0].url in proxybus.config.json is not a known setting'],
    [{ sources: [source, source] }, 'sources[1].group'],
    [{ sources: [{ ...source, every: 60 }] }, 'sources[0].every in proxybus.config.json must be a duration'],
    [
      { sources: [{ ...source, columns: 'host,prot' }] },
      'sources[0].columns in proxybus.config.json has an unknown name',
    ],
    [{ sources: [{ ...source, headers: { a: 'k3y\nb: c' } }] }, 'sources[0].headers'],
    [
      { sources: [{ ...source, headers: { a: '${NO_SUCH_KEY}' } }] },
      'sources[0].headers.a in proxybus.config.json needs the variable NO_SUCH_KEY',
    ],
    [{ alerts: [alert, { ...alert, expect: ['ok>0', 'fast'] }] }, 'alerts[1].expect[1]'],
    [{ alerts: [{ ...alert, notify: 'k3y' }] }, 'alerts[0].notify'],
    [{ alerts: [{ ...alert, format: 'telegram' }] }, 'chat_id'],
    [{ alerts: [{ ...alert, format: 'slack', secret: 'k3y' }] }, 'alerts[0].secret'],
  ])('%j is refused before `up` starts anything', async (config, message) => {
    const { code, stderr } = await runCli(['up'], { cwd: withConfig(folder(), config) });
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
    expect(stderr).not.toContain('k3y');
  });

  it('is no unset variable, to a command that does not need it', async () => {
    const cwd = withConfig(folder(), { alerts: [{ ...alert, notify: '${NO_SUCH_URL}' }] });
    expect((await runCli(['check', '203.0.113.7:1', '--dry-run'], { cwd })).code).toBe(0);
  });
});
