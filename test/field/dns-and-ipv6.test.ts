// DNS and IPv6, in a network namespace: our judge, two unbound resolvers, and real proxies that use one or the other.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { BIN, jsonLines, runCli } from '../support/cli.js';
import { hostsOnOneNetwork } from '../support/hosts.js';
import { useScope } from '../support/scope.js';
import { until } from '../support/until.js';

const { own, folder } = useScope('all');
const [THEIRS, OURS, NOBODY] = ['127.0.0.2', '127.0.0.3', '127.0.0.4'];
const PROXIES = {
  private: 'http://127.0.0.1:3001',
  privateSocks: 'socks5://ann:s3cret@127.0.0.1:3002',
  sharing: 'socks5://127.0.0.1:3003',
  deaf: 'http://127.0.0.1:3004',
};
let host, files, judgeFlags;

function file(name, lines) {
  writeFileSync(join(files, name), `${lines.join('\n')}\n`);
  return join(files, name);
}

/** What to put before a command, so that it uses this resolver. */
function resolvingAt(resolver) {
  const conf = file(`resolv-${resolver}`, [`nameserver ${resolver}`]);
  return ['unshare', '--mount', 'sh', '-c', `mount --bind ${conf} /etc/resolv.conf && exec "$@"`, 'sh'];
}

function cli(args, { resolver = OURS, judges = judgeFlags } = {}) {
  return runCli([...args, ...judges], { command: [...host.prefix, ...resolvingAt(resolver), process.execPath, BIN] });
}

beforeAll(async () => {
  files = folder();
  ({ host } = await hostsOnOneNetwork(own, { host: ['10.9.0.1'] }));
  await host.sh('for last in 1 2; do ip address add fd00::$last/128 dev lo nodad; done');
  const listen = ['--listen', '127.0.0.1:8899', '--listen', '[fd00::1]:8899'];
  const dns = ['--dns-zone', 'Leak.test.', '--dns-listen', '127.0.0.1:5353', '--dns-answer', '127.0.0.1'];
  await host.startCli(['judge', ...listen, ...dns, '--data', files]);
  judgeFlags = ['--judge', 'http://127.0.0.1:8899/'];

  for (const address of [THEIRS, OURS]) {
    const conf = file(`unbound-${address}`, [
      ...[
        'server:',
        `interface: ${address}`,
        `outgoing-interface: ${address}`,
        'do-ip6: no',
        'username: ""',
        'chroot: ""',
        'pidfile: ""',
      ],
      ...['use-syslog: no', 'use-caps-for-id: yes', 'module-config: "iterator"', 'do-not-query-localhost: no'],
      ...['local-zone: "." refuse', 'local-zone: "test." nodefault', 'local-zone: "leak.test." transparent'],
      ...['stub-zone:', 'name: "leak.test."', 'stub-addr: 127.0.0.1@5353'],
    ]);
    await host.start('unbound', '-d', '-c', conf);
  }
  const tinyproxy = (port, resolver, exits) => {
    const lines = [`Port ${port}`, 'Listen 127.0.0.1', 'DisableViaHeader Yes', ...exits.map((exit) => `Bind ${exit}`)];
    return host.start(...resolvingAt(resolver), 'tinyproxy', '-d', '-c', file(`tinyproxy-${port}`, lines));
  };
  await tinyproxy(3001, THEIRS, ['127.0.1.1', 'fd00::2']);
  await tinyproxy(3004, NOBODY, ['127.0.1.4']);
  // It binds only its IPv4 exit, so over IPv6 it comes out where we do.
  await host.start(...resolvingAt(THEIRS), 'microsocks', '-p', '3002', '-b', '127.0.1.2', '-u', 'ann', '-P', 's3cret');
  await host.start(...resolvingAt(OURS), 'microsocks', '-p', '3003', '-b', '127.0.1.3');
  await until(async () => expect((await host.sh('ss -Hltn')).match(/:(300\d|8899|5353|53) /g)).toHaveLength(9));
});

it('finds who resolves for each proxy, and where it comes out over IPv6', async () => {
  const { stdout } = await cli(['check', ...Object.values(PROXIES), '--stages', 'curl,timezone', '--format', 'jsonl']);
  const [apart, socks, sharing, deaf] = jsonLines(stdout).sort((a, b) => a.port - b.port);
  const resolvers = (ip) => [{ ip, country: null, asn: null, subnet: null }];
  expect(apart).toMatchObject({
    status: 'ok',
    anonymity: 'elite',
    exitIp: '127.0.1.1',
    exitIpv6: 'fd00::2',
    rotating: false,
    leaks: [],
  });
  expect([apart.dns, socks.dns]).toEqual(Array(2).fill({ resolvers: resolvers(THEIRS), ours: false }));
  expect(sharing.dns).toEqual({ resolvers: resolvers(OURS), ours: true });
  expect(socks).toMatchObject({
    status: 'ok',
    anonymity: 'transparent',
    exitIp: '127.0.1.2',
    exitIpv6: 'fd00::1',
    leaks: ['ipv6'],
  });
  expect(deaf).toMatchObject({ status: 'ok', dns: null, exitIpv6: null, requests: { failed: 0 } });
  expect(deaf.untested).toMatchObject({
    dns: expect.stringContaining('zone failed'),
    ipv6: expect.stringContaining('did not reach'),
  });
});

it('does not say whose the resolver is if our own look-up fails', async () => {
  const { stdout } = await cli(['check', PROXIES.sharing, '--stages', 'curl', '--format', 'jsonl'], {
    resolver: NOBODY,
  });
  expect(jsonLines(stdout)[0].dns).toMatchObject({ resolvers: [{ ip: OURS }], ours: null });
});

it.each([
  ['private', THEIRS],
  ['privateSocks', THEIRS],
  ['sharing', OURS],
])('has Chrome ask for a fresh name too, through the proxy %s', async (name, ip) => {
  const { result, record } = JSON.parse((await cli(['explain', PROXIES[name], '--json'])).stdout);
  expect(record.browser.measurements.filter(({ asked }) => asked === 'dns')).toMatchObject([
    { end: { askers: [{ ip }], ownResolver: ip === OURS } },
  ]);
  expect(result).toMatchObject({ status: 'ok', dns: { resolvers: [{ ip }] }, browser: { webrtcLeak: false } });
});

it('answers in one place, in `explain` and in the report', async () => {
  const { stdout } = await cli(['explain', PROXIES.sharing, '--stages', 'curl']);
  expect(
    stdout.match(/^ {2}\w[\w ]*? {2,}(hidden|revealed|not tested)/gm).map((line) => line.trim().replace(/ {2,}/, ': ')),
  ).toEqual([
    ...[
      'address: revealed',
      'headers: not tested',
      'DNS: revealed',
      'IPv6: revealed',
      'WebRTC: not tested',
      'time zone: not tested',
    ],
  ]);
  expect(stdout).toMatch(/no proof if it is a public resolver.*the browser stage did not run/s);
  const report = await cli([
    'check',
    PROXIES.private,
    PROXIES.sharing,
    PROXIES.deaf,
    '--stages',
    'curl',
    '--format',
    'html',
  ]);
  expect(report.stdout.replace(/<[^>]+>/g, ' ')).toMatch(/DNS +1 +1 +1 +a name in the judge/);
});

it('`doctor` checks that the zone is delegated', async () => {
  const zoneBy = async (resolver) =>
    JSON.parse((await cli(['doctor', '--json'], { resolver })).stdout).find(({ name }) => name === 'DNS zone');
  expect(await zoneBy(OURS)).toMatchObject({ state: 'ok', detail: `leak.test: our resolver is ${OURS}` });
  expect(await zoneBy(NOBODY)).toMatchObject({ state: 'fault', remedy: expect.stringMatching(/NS record.*A record/) });
});
