// The built CLI, from a list to its Results, against real proxies and a real Chromium.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { beforeAll, describe, expect, it } from 'vitest';
import { aliases } from '../support/checking.js';
import { cliCommand, jsonLines, runCli, startCli, startOnTerminal } from '../support/cli.js';
import { answering, httpProxy, rawServer } from '../support/fakes.js';
import { KATHMANDU, KOLKATA, testJudge, TOKYO } from '../support/judge.js';
import { otherJudge } from '../support/other-judges.js';
import { descendantsOf, stillRunning } from '../support/processes.js';
import { useScope } from '../support/scope.js';
import { KEEPS_LOGINS, freePort, microsocks, squid, tinyproxy } from '../support/servers.js';

const { own } = useScope('all');
const scope = useScope();
let judge, elite, anonymous, transparent, socks, closed, list;

beforeAll(async () => {
  judge = await own(testJudge({ places: { '127.0.1.1': KATHMANDU, '127.0.1.2': KOLKATA, '127.0.1.4': TOKYO } }));
  elite = await own(tinyproxy({ exit: '127.0.1.1', config: ['DisableViaHeader Yes', ...KEEPS_LOGINS] }));
  anonymous = await own(tinyproxy({ exit: '127.0.1.2', config: ['BasicAuth ann s3cret'] }));
  transparent = await own(squid({ exit: '127.0.1.3' }));
  socks = await own(microsocks({ exit: '127.0.1.4', user: 'bob', pass: 'p@ss/word' }));
  closed = await freePort();
  list = [
    elite.address,
    `${anonymous.address}:ann:s3cret`,
    `http://${transparent.address}`,
    `socks5://bob:p%40ss%2Fword@${socks.address}`,
    `127.0.0.1:${closed}`,
  ].join('\n');
});

const UNMEASURED = {
  network: null,
  claimedCountry: null,
  samples: null,
  bytesPerSecond: null,
  reaches: null,
  sampledExits: null,
  untested: expect.any(Object),
  vantage: null,
  ...{ label: null, availability: null, observed: null, failedRequests: null },
  ...{ dns: null, exitIpv6: null },
};

const check = (flags, input = list) => runCli(['check', '-', ...judge.flags, ...flags], { input });
const quick = (...flags) => check(['--stages', 'curl,timezone', ...flags]);
const lines = ({ stdout }) => stdout.split('\n').filter(Boolean).sort();

describe('all three stages', () => {
  let run, resultFor;
  beforeAll(async () => {
    run = await check(['--format', 'jsonl', '--browsers', '2']);
    resultFor = (port) => jsonLines(run.stdout).find((result) => result.port === port);
  });

  // A slow machine may cost the five points for a slow page, and nothing else may differ.
  function working(port, { exitIp, timezone, utcOffsetMinutes, score, evidence, ...rest }) {
    const slow = resultFor(port).browser.loadMs > 5000;
    return {
      ...{ scheme: null, host: '127.0.0.1', port, user: null, pass: null },
      ...{ status: 'ok', reason: null, detail: null, stage: 'browser', protocols: ['http'] },
      ...{ plainHttp: true, tunnel: true, exitIp, rotating: false, latencyMs: expect.any(Number) },
      evidence: [...evidence, ...(slow ? ['the page took over 5 s to load (-5)'] : [])],
      timezone,
      utcOffsetMinutes,
      browser: {
        exitIp,
        timezone: timezone ?? expect.any(String),
        utcOffsetMinutes: utcOffsetMinutes ?? expect.any(Number),
        webrtcLeak: false,
        loadMs: expect.any(Number),
        score: score - (slow ? 5 : 0),
      },
      ...{ contentIntact: true, remoteDns: null, udp: null, leaks: [], ...UNMEASURED },
      requests: { tried: expect.any(Number), failed: 0 },
      checkedAt: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
      ...rest,
    };
  }

  it('gives one result for each proxy, and a summary', () => {
    expect(run.code).toBe(0);
    expect(jsonLines(run.stdout)).toHaveLength(5);
    expect(run.stderr).toMatch(/Checked 5 proxies in .*\n +4 ok +2 elite, .*\n +1 dead +1 refused\n/);
    expect(run.stderr).toContain('DB-IP');
  });

  it('shows the page Kathmandu, and the judge a Chrome from the exit address', () => {
    expect(resultFor(elite.port)).toEqual(
      working(elite.port, {
        proxy: `http://${elite.address}`,
        ...{ exitIp: '127.0.1.1', anonymity: 'elite', evidence: [], score: 100 },
        ...{ geo: KATHMANDU, timezone: 'Asia/Kathmandu', utcOffsetMinutes: 345 },
      }),
    );
    const chromes = judge.requests.filter(({ userAgent }) => userAgent?.includes('Chrome/'));
    expect([...new Set(chromes.map(({ address }) => address))].sort()).toEqual([1, 2, 3, 4].map((n) => `127.0.1.${n}`));
  });

  it('logs in to tinyproxy', () => {
    expect(resultFor(anonymous.port)).toEqual(
      working(anonymous.port, {
        ...{ proxy: `http://ann:s3cret@${anonymous.address}`, user: 'ann', pass: 's3cret' },
        ...{ exitIp: '127.0.1.2', anonymity: 'anonymous', score: 85 },
        evidence: [expect.stringMatching(/^via: .*tinyproxy/i), 'a header shows that there is a proxy (-15)'],
        ...{ geo: KOLKATA, timezone: 'Asia/Kolkata', utcOffsetMinutes: 330 },
      }),
    );
  });

  it('keeps Squid, whose exit has no known place, as ok and transparent', () => {
    expect(resultFor(transparent.port)).toEqual(
      working(transparent.port, {
        ...{ proxy: `http://${transparent.address}`, scheme: 'http' },
        ...{ exitIp: '127.0.1.3', anonymity: 'transparent', leaks: ['headers'], score: 50 },
        evidence: [
          expect.stringMatching(/^x-forwarded-for: 127\.0\.0\.1/i),
          expect.stringMatching(/^via: .*squid/i),
          'our address reaches the judge (-50)',
        ],
        ...{ geo: null, timezone: null, utcOffsetMinutes: null },
      }),
    );
  });

  it('logs in to microsocks, in Chrome too', () => {
    expect(resultFor(socks.port)).toEqual(
      working(socks.port, {
        ...{ proxy: `socks5://bob:p%40ss%2Fword@${socks.address}`, scheme: 'socks5', user: 'bob', pass: 'p@ss/word' },
        ...{ protocols: ['socks5'], exitIp: '127.0.1.4', anonymity: 'elite', evidence: [], score: 100 },
        ...{ geo: TOKYO, timezone: 'Asia/Tokyo', utcOffsetMinutes: 540, udp: false },
      }),
    );
  });

  it('leaves null whatever was not tested of a dead proxy', () => {
    expect(resultFor(closed)).toEqual({
      ...{ proxy: `127.0.0.1:${closed}`, scheme: null, host: '127.0.0.1', port: closed, user: null, pass: null },
      ...{ status: 'dead', reason: 'refused', detail: 'the port is closed', stage: 'curl', protocols: [] },
      ...{ plainHttp: null, tunnel: null, exitIp: null, rotating: null, latencyMs: null, anonymity: null },
      ...{ evidence: [], geo: null, timezone: null, utcOffsetMinutes: null, browser: null },
      ...{ contentIntact: null, remoteDns: null, udp: null, requests: null, leaks: null, ...UNMEASURED },
      checkedAt: expect.any(String),
    });
  });

  it('filters by score', async () => {
    const run = await check(['--min-score', '90'], `${elite.address}\n${transparent.address}`);
    expect(lines(run)).toEqual([`http://${elite.address}`]);
  });
});

describe('formats and filters', () => {
  it('lists working proxies as URLs into a pipe, or as host and port', async () => {
    expect(lines(await quick())).toEqual(
      [
        `http://${elite.address}`,
        `http://ann:s3cret@${anonymous.address}`,
        `http://${transparent.address}`,
        `socks5://bob:p%40ss%2Fword@${socks.address}`,
      ].sort(),
    );
    const short = lines(await quick('--format', 'hostport'));
    expect(short).toHaveLength(4);
    expect(short).toEqual(expect.arrayContaining([elite.address, `${anonymous.address}:ann:s3cret`]));
  });

  it.each([
    ['json', JSON.parse],
    ['jsonl', jsonLines],
    ['csv', (text) => parse(text, { columns: true })],
  ])('gives every result as %s, which reads back as a list', async (format, read) => {
    const { stdout } = await quick('--format', format);
    expect(
      read(stdout)
        .map(({ status }) => status)
        .sort(),
    ).toEqual(['dead', 'ok', 'ok', 'ok', 'ok']);
    const again = await runCli(['check', '-', '--dry-run', '--format', 'jsonl'], { input: stdout });
    expect(jsonLines(again.stdout)).toHaveLength(5);
    expect(jsonLines(again.stdout)).toContainEqual(expect.objectContaining({ port: socks.port, pass: 'p@ss/word' }));
  });

  it.each([
    [['--status', 'dead'], () => [closed]],
    [['--anonymity', 'anonymous,transparent'], () => [anonymous.port, transparent.port]],
    [['--country', 'np,JP'], () => [elite.port, socks.port]],
    [['--protocol', 'socks5'], () => [socks.port]],
    [['--anonymity', 'elite', '--protocol', 'http'], () => [elite.port]],
  ])('filters by %j', async (flags, ports) => {
    const results = jsonLines((await quick('--format', 'jsonl', ...flags)).stdout);
    expect(results.map(({ port }) => port).sort()).toEqual(ports().sort());
  });

  it('says how many passed the filters, and how to see what a table leaves out', async () => {
    expect(await quick('--country', 'DE')).toMatchObject({
      stdout: '',
      stderr: expect.stringContaining('0 passed the filters'),
    });
    expect((await quick('--format', 'table')).stderr).toContain('add --status ok,unsafe,dead,unknown');
    expect((await quick('--format', 'jsonl')).stderr).not.toMatch(/filters|--status/);
  });

  it('filters by latency', async () => {
    const wait = () => new Promise((resolve) => setTimeout(resolve, 300));
    const slow = await scope.own(httpProxy({ exit: '127.0.1.9', edit: wait }));
    const under = (ms) => check(['--stages', 'curl', '--max-latency', ms], slow.address);
    expect(lines(await under('250'))).toEqual([]);
    expect(lines(await under('15000'))).toEqual([`http://${slow.address}`]);
  });

  it('stops checking once --limit match', async () => {
    const proxy = await scope.own(httpProxy({ exit: '127.0.1.9' }));
    const flags = ['--stages', 'curl', '--limit', '3', '--concurrency', '2', '--format', 'json'];
    const run = await check(flags, aliases(proxy.address, 5000).join('\n'));
    expect(run.code).toBe(0);
    expect(JSON.parse(run.stdout)).toHaveLength(3);
    expect(proxy.connections).toBeLessThan(1000);
  });
});

describe('on a terminal', () => {
  it('shows progress, a table without passwords or escapes from outside, and a summary', async () => {
    const silent = await scope.own(rawServer(() => {}));
    const rude = await scope.own(answering((socket) => socket.end('SSH-2.0-\x1b]0;owned\x07\r\n')));
    const file = scope.file('list', `${list}\n${silent.address}\nhttp://%1B%5B2J:x@${rude.address}`);
    const flags = ['--stages', 'curl,timezone', '--timeout', '3', '--status', 'ok,dead'];
    const { stdout, code } = await startOnTerminal(['check', file, ...judge.flags, ...flags]).done;

    expect(code).toBe(0);
    expect(stdout).toMatch(/\d of 7 checked · \d ok · \d dead · [\d.]+\/s · .* left/);
    expect(stdout).toMatch(/PROXY.*STATUS/);
    expect(stdout).toMatch(/elite.*Kathmandu/);
    expect(stdout).toContain('Checked 7 proxies');
    expect(stdout).not.toContain('s3cret');
    expect(stdout).toMatch(/curl +█+░+ \d of 7.*\s+timezone +█+ 4 of 4.*\s+.* left · window [\d,]+/);
    expect(stdout.replaceAll('\x1b[', 'CSI').replace(/CSI([KJ]|\d+A)/g, '')).not.toMatch(/CSI|\p{Cc}(?<![\r\n])/u);
  });

  it('names an unsafe proxy with its whole cause, whatever the filters', async () => {
    const edit = (reply) => void (reply.body += '<script src="//ads.example/a.js"></script>');
    const tampering = await scope.own(httpProxy({ exit: '127.0.1.9', edit }));
    const file = scope.file('list', `${elite.address}\nhttp://ann:s3cret@${tampering.address}`);
    const flags = [...judge.flags, '--stages', 'curl'];
    const [{ detail }] = jsonLines(
      (await runCli(['check', file, ...flags, '-f', 'jsonl', '--status', 'unsafe'])).stdout,
    );
    const { stdout } = await startOnTerminal(['check', file, ...flags, '--anonymity', 'elite']).done;
    expect(stdout).toContain(`http://ann:***@${tampering.address} is unsafe: tampered: ${detail}`);
    expect(stdout).not.toContain('s3cret');
  });
});

describe('the summary', () => {
  const curl = ['--stages', 'curl'];

  it('says why a proxy that was given as an argument failed', async () => {
    const args = ['check', `127.0.0.1:${closed}`, elite.address, ...judge.flags, ...curl];
    const { stdout, stderr } = await runCli(args);
    expect(stdout).toBe(`http://${elite.address}\n`);
    expect(stderr).toMatch(new RegExp(`${closed} is dead: refused: [^]*proxybus explain`));
    expect((await runCli([...args, '-f', 'table'])).stdout).toMatch(new RegExp(`${closed} +dead +refused: `));
  });

  it('suggests --dry-run when most logins are rejected, and only then', async () => {
    const gate = await scope.own(httpProxy({ exit: '127.0.1.9', login: 'user0:pass' }));
    expect((await check(curl, aliases(gate.address, 3).join('\n'))).stderr).toMatch(/2 of 3 logins .*--dry-run/);
    expect((await check(curl, aliases(gate.address, 2).join('\n'))).stderr).not.toContain('--dry-run');
  });

  it('shows what --samples, --speed and --reach measured, and the bytes moved', async () => {
    const onConnect = (_request, client) => void client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const plainOnly = await scope.own(httpProxy({ exit: '127.0.1.9', onConnect }));
    const host = `127.0.0.1:${judge.port}`;
    const flags = ['--samples', '3', '--speed', '1MB', '--reach', host];
    const { stdout, stderr } = await check(
      [...curl, ...flags, '--require', 'intact', '-f', 'table'],
      `${elite.address}\n${plainOnly.address}`,
    );
    expect(stdout).toMatch(/HTTPS .* SAMPLES +EXITS +SPEED +REACH/);
    expect(stdout).toMatch(new RegExp(`:${elite.port} .* yes .* 3/3 +1 +[\\d.]+ .B/s +1/1`));
    expect(stdout).toMatch(new RegExp(`:${plainOnly.port} .* no .* 0/1`));
    expect(stderr).toContain('6 of 6 succeeded');
    expect(stderr).toContain(`1 of 2 reached ${host}`);
    expect(stderr).toMatch(/Traffic: +2\.\d MB moved/);
  });

  it('compares lists, counts exits, and names a country that differs from the claimed one', async () => {
    const csv = (country, ...proxies) => ['proxy,country', ...proxies.map((one) => `${one},${country}`)].join('\n');
    const a = scope.file('a.csv', csv('DE', ...aliases(elite.address, 2)));
    const b = scope.file('b.csv', csv('India', `http://ann:s3cret@${anonymous.address}`, `127.0.0.1:${closed}`));
    const out = scope.folder();
    const flags = [...judge.flags, '--stages', 'curl,timezone', '-f', 'table', '--out', out];
    const { stdout, stderr } = await runCli(['check', a, b, ...flags]);

    expect(stdout.match(/NP, listed DE/g)).toHaveLength(2);
    expect(stderr).toContain('2 distinct exits in 2 countries');
    expect(stderr).toContain('2 listed as DE but found in NP');
    expect(stderr).toMatch(/a\.csv +b\.csv\nProxies +2 +2\nWorking +2 \(100%\) +1 \(50%\)/);
    expect(readFileSync(join(out, 'report.html'), 'utf8')).toContain('<th>a.csv</th><th>b.csv</th>');
    const results = jsonLines(readFileSync(join(out, 'results.jsonl'), 'utf8'));
    expect(results.find(({ port }) => port === elite.port)).toMatchObject({
      ...{ status: 'ok', claimedCountry: 'DE' },
      evidence: expect.arrayContaining(['the list says DE, but the judge puts the exit in NP']),
    });
  });
});

describe('an impossible request', () => {
  it.each([
    [['--template', '{host}:{prot}'], /unknown field \{prot\}: choose from protocols/],
    [['--template', '{host}', '-f', 'csv'], /leave out --format/],
    [['--min-availability', '0'], /--min-availability needs past checks/],
    [['--sort', 'uptime'], /--sort uptime needs past checks/],
    [['--sort', '-speed'], /--sort speed needs --speed/],
    [['--min-success', '90'], /--min-success needs --samples/],
    [['--require', 'reach'], /--require reach needs at least one --reach/],
    [['--asn', '64500'], /--asn needs timezone/],
    [['--sort', 'latency', '-f', 'jsonl'], /--sort orders at most 200,000 results/, 200_001],
  ])('%j is refused before anything is dialled', async (flags, message, amount = 1) => {
    const proxy = await scope.own(rawServer((socket) => socket.destroy()));
    const run = await check(['--stages', 'curl', ...flags], aliases(proxy.address, amount).join('\n'));
    expect(run).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
    expect(proxy.connections).toBe(0);
  });

  it.each([
    [['--speed', '1MB'], /--speed needs a judge of ours/],
    [['--require', 'intact'], /--require intact needs a judge that `proxybus judge` serves/],
    [['--require', 'udp'], /--require udp needs a STUN server/],
    [['--require', 'remote-dns'], /--require remote-dns needs a --judge with a host name/],
  ])('%j is refused once the judge turns out not to offer it', async (flags, message) => {
    const [other, proxy] = [await scope.own(otherJudge('httpbin')), await scope.own(rawServer(() => {}))];
    const run = await runCli(['check', proxy.address, '--judge', other.url, '--stages', 'curl', ...flags]);
    expect(run).toMatchObject({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
    expect(proxy.connections).toBe(0);
  });
});

describe('a request that may not do what was meant', () => {
  it.each([
    [['--country', 'DE'], /--country needs timezone in --stages/],
    [['--require', 'claimed-country'], /--require claimed-country needs timezone/],
    [['--sort', '-country'], /--sort country needs timezone/],
    [['--require', 'tunnel', '--require', 'intact'], /--require was given more than once.*with commas/],
    [['--ca', 'other.pem'], /--ca was given more than once.*one file/],
  ])('%j runs, with a warning', async (flags, message) => {
    const run = await runCli(['check', elite.address, '--stages', 'curl', ...flags, ...judge.flags]);
    expect(run).toMatchObject({ code: 0, stderr: expect.stringMatching(message) });
  });
});

it('names stdout when that is what cannot be written', async () => {
  const command = cliCommand({ prelude: 'exec >/dev/full' });
  const run = await runCli(['check', elite.address, '--stages', 'curl', ...judge.flags], { command });
  expect(run).toMatchObject({ code: 1, stderr: expect.stringMatching(/cannot write to stdout.*ENOSPC/) });
});

describe('ending early', () => {
  it('keeps what is done at Ctrl-C, as whole JSON, and leaves no Chrome', async () => {
    const silent = await scope.own(rawServer(() => {}));
    const input = [`127.0.0.1:${closed}`, silent.address, ...aliases(elite.address, 200)].join('\n');
    // However slowly Chrome starts, the silent proxy must still be unfinished.
    const flags = [...judge.flags, '--format', 'json', '--timeout', '600'];
    const run = await scope.own(startCli(['check', '-', ...flags], { input }));
    await expect.poll(() => run.stdout).toContain('"score"');
    const started = descendantsOf(run.child.pid);
    expect(started.some(({ command }) => command.includes('chromium'))).toBe(true);

    const { code, stdout, stderr } = await run.stop('SIGINT');
    expect(code).toBe(130);
    const results = JSON.parse(stdout);
    expect(stderr).toContain('Interrupted.');
    expect(stderr).toMatch(new RegExp(`^${202 - results.length} proxies were not finished.*--save.*--resume`, 'm'));
    expect(results.length).toBeLessThan(202);
    expect(results.filter(({ status }) => status !== 'ok')).toMatchObject([{ port: closed, reason: 'refused' }]);
    await expect.poll(() => stillRunning(started)).toEqual([]);
  });

  it('puts the files of an interrupted run beside earlier ones, not over them', async () => {
    const out = scope.folder();
    const flags = ['--stages', 'curl', '--out', out];
    await check(flags, transparent.address);
    const run = await scope.own(startCli(['check', '-', ...judge.flags, ...flags]));
    run.child.stdin.write(`${elite.address}\n`);
    await expect.poll(() => run.stdout).toContain(elite.address);
    const { stderr } = await run.stop('SIGINT');

    const beside = join(
      out,
      readdirSync(out).find((name) => name.startsWith('unfinished-')),
    );
    expect(stderr).toContain(beside);
    expect(readFileSync(join(out, 'all.txt'), 'utf8')).toBe(`http://${transparent.address}\n`);
    expect(readFileSync(join(beside, 'all.txt'), 'utf8')).toBe(`http://${elite.address}\n`);
    expect(readFileSync(join(beside, 'report.html'), 'utf8')).toContain('The run did not finish');
  });

  it('exits with 1 when stdout takes only a part', async () => {
    const command = cliCommand({ prelude: `ulimit -f 1 && exec > ${join(scope.folder(), 'results')}` });
    const input = aliases(`127.0.0.1:${closed}`, 3).join('\n');
    const run = await runCli(['check', '-', ...judge.flags, '--stages', 'curl', '-f', 'jsonl'], { input, command });
    expect(run).toMatchObject({ code: 1, stderr: expect.stringContaining('cannot write to stdout') });
  });

  it('ends quietly when the reader of its output leaves', async () => {
    const input = aliases(`127.0.0.1:${closed}`, 200_000).join('\n');
    const run = startCli(['check', '-', ...judge.flags, '--stages', 'curl', '--format', 'jsonl'], { input });
    run.child.stdout.once('data', () => run.child.stdout.destroy());
    expect(await run.done).toMatchObject({ code: 0, stderr: '' });
  });

  it('gives results before the list has ended', async () => {
    const run = await scope.own(startCli(['check', '-', ...judge.flags, '--stages', 'curl']));
    run.child.stdin.write(`${elite.address}\n`);
    await expect.poll(() => run.stdout).toBe(`http://${elite.address}\n`);
    run.child.stdin.end();
    expect((await run.done).code).toBe(0);
  });
});

describe('demo', () => {
  it('checks its lab with the real pipeline, and says whose the places are', async () => {
    const { code, stdout, stderr } = await runCli(['demo', '--format', 'jsonl']);
    expect(code).toBe(0);
    expect(stderr).toContain("the places are the lab's own");
    const summary = ({ status, reason, anonymity, protocols, browser }) =>
      [status, reason ?? anonymity, ...protocols, browser?.timezone].filter(Boolean).join(' ');
    expect(jsonLines(stdout).map(summary).sort()).toEqual([
      'dead refused',
      'ok anonymous http Europe/Berlin',
      'ok elite http Asia/Kathmandu',
      'ok elite socks5 Asia/Tokyo',
      'ok transparent http America/Sao_Paulo',
      'unsafe tampered http',
    ]);
    expect(stderr).toMatch(/is unsafe: tampered: .*added.*<script src="\/\/ads\.example\/inject\.js">/);
  });
});
