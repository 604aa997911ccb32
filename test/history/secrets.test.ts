import { copyFileSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { readEnvelope } from '../../src/bus/envelope.js';
import { textOf } from '../../src/bus/tubes.js';
import { openHistory } from '../../src/history/index.js';
import { testPanel } from '../panel/panel.js';
import { runCli } from '../support/cli.js';
import { filesHolding } from '../support/files.js';
import { useScope } from '../support/scope.js';
import { finished } from './records.js';

const { own, folder } = useScope();
afterEach(() => void vi.unstubAllEnvs());

const passOf = (port) => `hunter2/${port}/`;
const paid = (port, fields = {}) => finished(port, 'ok', { user: 'ann', pass: passOf(port), ...fields });
const withSecret = (secret) => ({ env: { PROXYBUS_SECRET: secret } });

/** Its rows were rewritten at other sizes, as rechecks do, by a release that left the old ones in the free space. */
async function wornHistory() {
  const data = folder();
  const history = await own(openHistory(data));
  history.db.pragma('secure_delete = OFF');
  for (const ago of [3000, 2000, 1000])
    history.record(
      Array.from({ length: 200 }, (_, index) => paid(index + 1, { ago, evidence: ['x'.repeat((index * ago) % 777)] })),
    );
  return { data, history, cli: (args, options) => runCli([...args, '--data', data], options) };
}

describe('a sealed envelope', () => {
  it('has a new version, holds its password in no field, and opens as it was', () => {
    vi.stubEnv('PROXYBUS_SECRET', 'one');
    const envelope = paid(1, { proxy: 'http://ann:hunter2%2F1%2F@203.0.113.7:1', own: { url: `x:${passOf(1)}` } });
    const body = textOf(envelope);
    expect([JSON.parse(body)._version, body.includes('hunter2'), readEnvelope(body)]).toEqual([2, false, envelope]);
    expect(JSON.parse(textOf(finished(1)))._version).toBe(1);
    expect(readEnvelope(body.replace('203.0.113.7', '203.0.113.8'))).toContain('was changed');
    for (const secret of ['two', '']) {
      vi.stubEnv('PROXYBUS_SECRET', secret);
      expect(readEnvelope(body)).toContain('PROXYBUS_SECRET');
    }
  });
});

describe('a secret on an existing history', () => {
  it('seals it whole, keeps each entry and what was forgotten, and stops a writer that lacks it', async () => {
    const { data, history, cli } = await wornHistory();
    history.forget([200]);
    const keysOf = () =>
      history.db.prepare('SELECT hex(key) FROM proxies UNION SELECT hex(key) FROM forgotten').pluck().all();
    const [before, plainKeys] = [(await cli(['exporter'])).stdout, keysOf()];
    expect((await cli(['exporter'], withSecret('one'))).stdout).toBe(before);
    expect([filesHolding(data, 'hunter2'), keysOf().filter((key) => plainKeys.includes(key))]).toEqual([[], []]);
    expect(() => history.record([paid(300)])).toThrow('PROXYBUS_SECRET is not set');

    vi.stubEnv('PROXYBUS_SECRET', 'one');
    history.record([paid(1), paid(200, { group: 'recheck' })]);
    expect([history.checks(1).length, [...history.results()].length, filesHolding(data, 'hunter2')]).toEqual([
      4,
      199,
      [],
    ]);
  });

  it.each([
    ['', 'PROXYBUS_SECRET is not set'],
    ['two', 'another PROXYBUS_SECRET'],
  ])('is needed from then on: %j is refused, and changes nothing', async (secret, cause) => {
    const { cli } = await wornHistory();
    const sealed = await cli(['exporter'], withSecret('one'));
    for (const args of [['exporter'], ['forget', `203.0.113.7:1:ann:${passOf(1)}`]])
      expect(await cli(args, withSecret(secret))).toMatchObject({
        code: 1,
        stdout: '',
        stderr: expect.stringContaining(cause),
      });
    expect(await cli(['exporter'], withSecret('one'))).toEqual(sealed);
  });
});

it('forgetting leaves no password in any file, while others have the history open', async () => {
  const { data, cli } = await wornHistory();
  const panel = await own(testPanel({ data }));
  const ports = Array.from({ length: 40 }, (_, index) => 5 * index + 1);
  await cli(['forget', '-'], { input: ports.map((port) => `203.0.113.7:${port}:ann:${passOf(port)}`).join('\n') });
  await panel.send('DELETE', 'api/proxies/2');
  const spellings = [...ports, 2].map(passOf).flatMap((pass) => [pass, encodeURIComponent(pass)]);
  expect([filesHolding(data, ...spellings), filesHolding(data, passOf(3))]).toEqual([[], ['history.sqlite']]);
});

describe('a copy of the history', () => {
  it('is made and put back while the history is in use, and replaces one only if told to', async () => {
    const { history, cli } = await wornHistory();
    const copy = join(folder(), 'history.backup');
    for (const _time of [1, 2])
      expect((await cli(['backup', copy, '--history'])).stderr, `${_time}`).toContain('200 proxies');
    expect(statSync(copy).mode & 0o777).toBe(0o600);
    history.record([paid(300)]);

    expect(await cli(['restore', copy, '--history'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--yes'),
    });
    expect((await cli(['restore', copy, '--history', '--yes'])).code).toBe(0);
    history.record([paid(301)]);
    expect([...history.results()].map(({ port }) => port).slice(-2)).toEqual([200, 301]);

    const elsewhere = folder();
    expect((await runCli(['restore', copy, '--history', '--data', elsewhere], withSecret('one'))).code).toBe(0);
    expect(filesHolding(elsewhere, 'hunter2')).toEqual([]);
    expect((await runCli(['exporter', '--data', elsewhere], withSecret('one'))).stdout).toContain(passOf(200));
  });

  it('takes the place of a damaged one, and is itself refused if damaged or of another kind', async () => {
    const { history, cli } = await wornHistory();
    const [copy, cut, list] = ['copy', 'cut', 'list'].map((name) => join(folder(), name));
    await cli(['backup', copy, '--history']);
    copyFileSync(copy, cut);
    truncateSync(cut, statSync(cut).size / 2);
    writeFileSync(list, '203.0.113.7:1\n');
    for (const args of [
      ['restore', cut, '--yes'],
      ['restore', list, '--yes'],
      ['backup', list],
      ['backup', history.file],
    ])
      expect((await cli([...args, '--history'])).code, args.join(' ')).toBe(2);
    expect([[...history.results()].length, readFileSync(list, 'utf8')]).toEqual([200, '203.0.113.7:1\n']);

    history.close();
    writeFileSync(history.file, 'rubbish'.repeat(1000));
    expect((await cli(['restore', copy, '--history', '--yes'])).stderr).toContain('Restored the history of 200');
  });
});
