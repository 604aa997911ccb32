// Trouble on our side, and load of our own making, is never held against a proxy.
import { execFile } from 'node:child_process';
import net from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { aliases, checkAll, checkWithRecords, tally } from '../support/checking.js';
import { cliCommand, jsonLines, ROOT, runCli, startCli } from '../support/cli.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { delayedBy, inFrontOf, limitedTo, rawReply, refusingAll, socksProxy, webProxy } from './support/proxies.js';
import { bothWays, checkTogether, newPlace } from './support/together.js';

const { own } = useScope('all');
const TIMEOUT_SECONDS = 3;
const PAUSE_MS = TIMEOUT_SECONDS * 1000 + 1000;
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
let judge;

beforeAll(async () => {
  judge = await own(testJudge());
});

it('finds every working proxy behind a router that remembers 300 connections', async () => {
  const plan = { contender: 'check', amount: 500, router: true, flags: ['--timeout', '4'] };
  const script = join(ROOT, 'bench/support/pacing-process.js');
  const inNamespace = ['--map-root-user', '--net', process.execPath, script, JSON.stringify(plan)];
  const { stdout } = await promisify(execFile)('unshare', inNamespace);
  expect(JSON.parse(stdout)).toMatchObject({ live: 50, found: 50 });
}, 240_000);

describe('many logins on one gateway', () => {
  const gateway = (start, most, refusal) => (place) =>
    inFrontOf(place, start(place), { ...limitedTo(most, refusal), ...delayedBy(10) });
  const logins = (amount, scheme?) => (address) => aliases(address, amount, scheme);
  const WORKS = { verdict: 'ok', plainHttp: true, tunnel: true };

  checkTogether(
    () => ({ ...bothWays(judge), timeout: 8 }),
    [
      ...[403, 429, 453, 503].map((status) => [
        `that refuses more than 10 connections with ${status}`,
        gateway(webProxy, 10, rawReply(`${status} Too Many Connections`)),
        WORKS,
        logins(100),
      ]),
      [
        'that refuses more than 10 connections with 407',
        gateway(webProxy, 10, rawReply('407 Thread Limit')),
        WORKS,
        logins(40),
      ],
      ['that resets more than 10 SOCKS5 connections', gateway(socksProxy, 10), WORKS, logins(40, 'socks5')],
      ['that allows 2 connections, with no scheme', gateway(webProxy, 2, rawReply('429 Busy')), WORKS, logins(20, '')],
      [
        'that refuses everything',
        (place) => refusingAll(place, rawReply('403 Suspended')),
        { verdict: 'dead/denied' },
        logins(100),
      ],
    ],
  );
});

describe('a pause that is longer than the timeout', () => {
  /** 60 proxies. `pause` is called once, when they are at different points of their checks. */
  async function proxiesThatCall(pause) {
    let requests = 0;
    const hold = () => (++requests === 50 && setImmediate(pause), sleep(100));
    const start = () => own(webProxy(newPlace(), { onRequest: hold, onConnect: hold }));
    return (await Promise.all(Array.from({ length: 60 }, start))).map(({ address }) => address);
  }
  const outcomes = (results) => results.map(({ status, plainHttp, tunnel }) => ({ status, plainHttp, tunnel }));
  const ALL_WORK = Array(60).fill({ status: 'ok', plainHttp: true, tunnel: true });

  it('because the process is suspended', async () => {
    const lines = await proxiesThatCall(() => {
      cli.child.kill('SIGSTOP');
      setTimeout(() => cli.child.kill('SIGCONT'), PAUSE_MS);
    });
    const flags = ['--stages', 'curl', '--timeout', String(TIMEOUT_SECONDS), '--format', 'jsonl'];
    const cli = startCli(['check', '-', ...judge.flags, ...flags], { input: lines.join('\n') });
    expect(outcomes(jsonLines((await cli.done).stdout))).toEqual(ALL_WORK);
  });

  it('because the event loop is blocked', async () => {
    const lines = await proxiesThatCall(() => block(PAUSE_MS));
    expect(outcomes(await checkAll(lines, { ...bothWays(judge), timeout: TIMEOUT_SECONDS }))).toEqual(ALL_WORK);
  });
});

describe('a process that is too busy to read a reply', () => {
  const BUSY_MS = 700;

  /** The first bytes on each of the first connections to the proxy wait for us. */
  async function checkBusily(connections: number) {
    const proxy = await own(webProxy(newPlace()));
    const dial = (port, host) => {
      const socket = net.connect(port, host);
      const isLate = `${host}:${port}` === proxy.address && connections-- > 0;
      return isLate ? socket.prependOnceListener('data', () => block(BUSY_MS)) : socket;
    };
    return (await checkWithRecords([`http://${proxy.address}`], { ...bothWays(judge), dial }))[0];
  }

  it('times another, so that the wait is no part of the latency', async () => {
    const { status, latencyMs, untested } = await checkBusily(3);
    expect([status, untested?.latency]).toEqual(['ok', undefined]);
    expect(latencyMs).toBeLessThan(BUSY_MS);
  });

  it('says so if it stays that busy', async () => {
    const { status, untested } = await checkBusily(Infinity);
    expect([status, untested.latency]).toEqual(['ok', expect.stringContaining('too busy')]);
  });
});

describe('our resolver', () => {
  const noSuchName = () => Promise.reject(Object.assign(new Error('no such name'), { code: 'ENOTFOUND' }));
  const named = (port) => Array.from({ length: 20 }, (_, index) => `http://proxy${index}.test:${port}`);
  const optionsWith = (lookup) => ({ judge: `http://judge.test:${judge.port}/`, lookup, retries: 1, timeout: 4 });
  let proxy;

  beforeAll(async () => {
    proxy = await own(webProxy(newPlace()));
  });

  it("is to blame when it denies the judge's name too", async () => {
    let broken = false;
    const lookup = async (name) => {
      broken ||= name.startsWith('proxy');
      return broken ? noSuchName() : ['127.0.0.1'];
    };
    expect(tally(await checkAll(named(proxy.port), optionsWith(lookup)))).toEqual({ 'unknown/local': 20 });
  });

  it('is asked again after it has denied every name for a moment', async () => {
    let mendsAt;
    const lookup = async (name) => {
      if (name.startsWith('proxy')) mendsAt ??= Date.now() + 500;
      if (Date.now() < mendsAt) return noSuchName();
      return [name.startsWith('proxy') ? proxy.host : '127.0.0.1'];
    };
    expect(tally(await checkAll(named(proxy.port), { ...optionsWith(lookup), retries: 3 }))).toEqual({ ok: 20 });
  });

  it("is believed while it knows the judge's name", async () => {
    const lookup = async (name) => (name.startsWith('proxy') ? noSuchName() : ['127.0.0.1']);
    expect(tally(await checkAll(named(proxy.port), optionsWith(lookup)))).toEqual({ 'dead/dns': 20 });
  });

  it('makes check exit with code 1 when it fails for every proxy', async () => {
    const failing = `import dns from 'node:dns/promises'; import { syncBuiltinESMExports } from 'node:module';
      dns.lookup = () => Promise.reject(Object.assign(new Error('no answer'), { code: 'EAI_AGAIN' }));
      syncBuiltinESMExports();`;
    const command = cliCommand({ node: ['--import', `data:text/javascript,${encodeURIComponent(failing)}`] });
    const flags = ['--stages', 'curl', '--retries', '0', '--format', 'jsonl'];
    const { code, stdout } = await runCli(['check', '-', ...judge.flags, ...flags], {
      command,
      input: named(proxy.port).join('\n'),
    });
    expect(tally(jsonLines(stdout))).toEqual({ 'unknown/local': 20 });
    expect(code).toBe(1);
  });
});
