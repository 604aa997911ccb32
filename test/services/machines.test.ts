// The servers on one machine, and workers on two others, set up as docs/machines.md says.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { selfSigned } from '../../src/judge-server/certificate.js';
import { jsonLines } from '../support/cli.js';
import { hostsOnOneNetwork } from '../support/hosts.js';
import { processesWith } from '../support/processes.js';
import { useScope } from '../support/scope.js';
import { until } from '../support/until.js';

const { own, folder } = useScope('all');
const TOKEN = 'tok-3f9a1c77e2';
const [INFRA, BERLIN, TOKYO, JUDGE, PROXIES] = [1, 2, 3, 100, 101].map((last) => `10.9.0.${last}`);
const WEB = `http://ann:web-secret@${PROXIES}:3128`;
const SOCKS = `socks5://bob:socks-secret@${PROXIES}:1080`;
const ONLY_BERLIN = `http://ann:web-secret@${PROXIES}:3129`;
const SERVERS = ['--servers', INFRA];
const withToken = { env: { PROXYBUS_TOKEN: TOKEN } };
let infra, berlin, tokyo, up, data, judgeFlags;
const workers = {};

const curl = (host, ...words) => host.run('curl', '--silent', '--noproxy', '*', '--max-time', '20', ...words);
const statusOf = (host, ...words) => curl(host, '--output', '/dev/null', '--write-out', '%{http_code}', ...words);
const api = async (path) =>
  JSON.parse(await curl(berlin, '--header', `Authorization: Bearer ${TOKEN}`, `http://${INFRA}:8080/api/${path}`));
const exported = async (...flags) => (await infra.cli(['exporter', '--data', data, ...flags])).stdout;

async function startJudgeAndProxies() {
  const files = folder();
  const write = (name, text) => (writeFileSync(join(files, name), text), join(files, name));
  const { cert, key } = await selfSigned([JUDGE]);
  const [certFile, keyFile] = [write('cert.pem', cert), write('key.pem', key)];
  await infra.startCli(['judge', '--listen', `${JUDGE}:8899`, '--cert', certFile, '--key', keyFile]);
  judgeFlags = ['--judge', `http://${JUDGE}:8899/`, '--judge', `https://${JUDGE}:8899/`, '--ca', certFile];
  const usual = [`Listen ${PROXIES}`, `Bind ${PROXIES}`, 'BasicAuth ann web-secret', 'LogLevel Critical', 'Timeout 30'];
  for (const [port, ...more] of [[3128], [3129, `Allow ${BERLIN}`]])
    await infra.start(
      'tinyproxy',
      '-d',
      '-c',
      write(`${port}.conf`, [`Port ${port}`, ...usual, ...more, ''].join('\n')),
    );
  await infra.start('microsocks', '-i', PROXIES, '-p', '1080', '-b', PROXIES, '-u', 'bob', '-P', 'socks-secret');
  await until(async () => expect(await statusOf(berlin, `http://${JUDGE}:8899/`)).toBe('200'));
}

beforeAll(async () => {
  ({ infra, berlin, tokyo } = await hostsOnOneNetwork(own, {
    infra: [INFRA, JUDGE, PROXIES],
    berlin: [BERLIN],
    tokyo: [TOKYO],
  }));
  await startJudgeAndProxies();
  data = folder();
  up = await infra.startCli(
    ['up', '--no-workers', '--share', INFRA, '--data', data, '--browsers', '1', ...judgeFlags],
    withToken,
  );
  await until(() => expect(up.stderr).toContain('Ready.'), { timeout: 150_000 });

  // Berlin is named by its flag, and Tokyo by its host name.
  for (const [name, host, flags] of [
    ['berlin', berlin, ['--vantage', 'berlin']],
    ['tokyo', tokyo, []],
  ]) {
    for (const stage of ['curl', 'timezone', 'browser']) {
      const args = ['worker', stage, ...SERVERS, ...flags, ...judgeFlags, '--browsers', '1'];
      const worker = (workers[`${name} ${stage}`] = await host.startCli(args, withToken));
      await until(() => expect(worker.stderr).toContain('taking jobs'));
    }
  }
  const input = [WEB, SOCKS, ONLY_BERLIN].join('\n');
  await tokyo.cli(['givethejob', '-', ...SERVERS, '--group', 'both', '--from', 'berlin', '--from', 'tokyo'], { input });
  await until(async () => expect((await api('proxies')).total).toBe(6), { timeout: 200_000, interval: 1000 });
}, 480_000);

it('checks proxies with logins through all three stages from both machines', async () => {
  for (const vantage of ['berlin', 'tokyo']) {
    const results = jsonLines(await exported('--format', 'jsonl', '--vantage', vantage));
    expect(results).toHaveLength(3);
    for (const proxy of [WEB, SOCKS])
      expect(results.find((result) => result.proxy === proxy)).toMatchObject({
        status: 'ok',
        vantage,
        browser: { exitIp: PROXIES },
      });
  }
  expect((await exported('--format', 'url')).trim().split('\n').sort()).toEqual([WEB, ONLY_BERLIN, SOCKS].sort());
});

it("keeps each vantage's verdict, and does not call a proxy dead for refusing the grid's address", async () => {
  const results = jsonLines(await exported('--format', 'jsonl')).filter(({ port }) => port === 3129);
  expect(results.sort((a, b) => a.vantage.localeCompare(b.vantage))).toMatchObject([
    {
      vantage: 'berlin',
      status: 'ok',
      untested: { browser: expect.stringContaining('Chrome dials from another address') },
    },
    { vantage: 'tokyo', status: 'dead' },
  ]);
});

it('sets the vantages side by side in Compare and in the report', async () => {
  expect((await api('pool/compare?group=both')).groups).toMatchObject([
    { id: 'both', vantage: 'berlin', figures: { total: 3, ok: 3 } },
    { id: 'both', vantage: 'tokyo', figures: { total: 3, ok: 2 } },
  ]);
  expect(await exported('--format', 'html')).toContain('<th>berlin</th><th>tokyo</th>');
});

it.each([
  ['its status', ['/status']],
  ['its page', ['/ui/']],
  ['GraphQL', ['/graphql', '--data', '{}']],
  ['a new session', ['/session', '--data', '{"capabilities":{}}']],
  ['a WebSocket', ['/session/1/se/cdp', '--header', 'Connection: Upgrade', '--header', 'Upgrade: websocket']],
  ['its status, with a wrong token', ['/status', '--user', 'proxybus:wrong']],
])('is refused by the grid without the token: %s', async (_name, [path, ...more]) => {
  expect(await statusOf(tokyo, `http://${INFRA}:4444${path}`, ...more)).toBe('401');
});

it('opens the grid and the panel to the token, and VNC to nobody', async () => {
  expect(await statusOf(berlin, `http://${INFRA}:4444/status`, '--user', `any:${TOKEN}`)).toBe('200');
  expect(await statusOf(berlin, `http://${INFRA}:8080/api/proxies`)).toBe('401');
  const listening = (await infra.sh('ss -Hltn')).split('\n').flatMap((line) => line.split(/\s+/)[3] ?? []);
  const reachable = listening.filter((at) => !/127\.0\.0\.1|\[::1\]|^10\.9\.0\.10[01]:/.test(at));
  expect(reachable.sort()).toEqual([11211, 11300, 4444, 8080].map((port) => `${INFRA}:${port}`));
});

it('tells a worker that lacks the token, or whose grid is not shared, what to do', async () => {
  const start = (...flags) => berlin.cli(['worker', 'browser', ...SERVERS, ...judgeFlags, ...flags]);
  expect(await start()).toMatchObject({ code: 1, stderr: expect.stringContaining('PROXYBUS_TOKEN') });
  expect((await start('--grid', `http://${TOKYO}:4444`)).stderr).toContain(`proxybus up --share ${TOKYO}`);
});

it('prints the commands for the others, and keeps the token out of logs and process lists', () => {
  expect(up.stderr).toContain(`proxybus worker curl --servers ${INFRA}`);
  expect(up.stderr).toMatch(/worker curl .* --ca cert\.pem/);
  expect([up, ...Object.values(workers)].filter(({ stderr }) => stderr.includes(TOKEN))).toEqual([]);
  expect(processesWith(TOKEN)).toEqual([]);
});

it('has workers that say where they are and what they found', () => {
  const said = (name) =>
    jsonLines(workers[name].stderr)
      .map(({ msg }) => msg)
      .join('\n');
  expect(said('berlin browser')).toMatch(
    new RegExp(
      `^queue +${INFRA}:11300\njudges +http://${JUDGE}.*\ngrid +http://${INFRA}:4444\nvantage +berlin\naddress +${BERLIN}$`,
      'm',
    ),
  );
  expect(said('tokyo curl')).toContain(`exit ${PROXIES}`);
  expect(said('tokyo timezone') + said('berlin timezone')).toContain('zone');
  expect(said('tokyo browser')).toMatch(/score \d+ WebRTC/);
});

it('names each worker in status, and says when a vantage has none', async () => {
  const given = await berlin.cli(['givethejob', WEB, ...SERVERS, '--from', 'lima']);
  expect(given.stderr).toContain('no curl worker is running at the vantage lima');
  const { stdout } = await berlin.cli(['status', ...SERVERS]);
  expect(stdout).toMatch(/^curl +tokyo +\d+ +tokyo$/m);
  expect(stdout).toMatch(/^history +infra +\d+/m);
  expect(stdout).toContain('curl.lima is waiting: no worker is running at the vantage lima');
});

it("never lets one vantage's recent check stand for another's", async () => {
  const give = async (from) =>
    (await berlin.cli(['givethejob', WEB, ...SERVERS, '--skip-recent', '1h', '--from', from])).stderr;
  expect(await give('tokyo')).toContain('Skipped 1');
  expect(await give('oslo')).toContain('Queued 1 job');
});
