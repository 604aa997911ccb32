// Each exported configuration, read by its own program. Neither Debian nor conda-forge has mihomo or sing-box.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { chromium } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { findChrome } from '../../src/browser/find-chrome.js';
import { openHistory } from '../../src/history/index.js';
import { parseList } from '../../src/lists/read.js';
import { ClientFile } from '../../src/output/clients/client-file.js';
import { compileTemplate } from '../../src/output/formats/template.js';
import { CLIENTS } from '../../src/result/clients.js';
import { finished } from '../history/records.js';
import { testPanel } from '../panel/panel.js';
import { runCli } from '../support/cli.js';
import { httpProxy, webServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { microsocks, squid } from '../support/servers.js';

const shared = useScope('all');
const { own, folder } = useScope();
const AWKWARD = 'a "b" \'c\' #d %41 ${process_name} \\ :@ é😀\n\t\u001b\u0085\u2028\ufeff\n';
const WORD = 'p"\'#%41$(x)\\:@';
let site;

beforeAll(async () => {
  site = await shared.own(
    webServer((request, response) => response.end(request.socket.remoteAddress), { host: '127.0.9.9' }),
  );
});

const working = (port, scheme = 'http', fields = {}) => finished(port, 'ok', { protocols: [scheme], ...fields });
const local = ({ host, port }, scheme, fields) => working(port, scheme, { host, ...fields });

function fileOf(client, envelopes) {
  const file = new ClientFile(client);
  for (const { payload } of envelopes) if (file.admits(payload)) file.add(payload);
  return file;
}

/** The exit that the site saw, or null. */
async function curl(prefix, ...args) {
  const [program, ...rest] = [...prefix, 'curl', '-sf', '-m', '20', ...args, `http://${site.address}/`];
  const { failed, stdout } = await execa(program, rest, { reject: false });
  return failed ? null : stdout;
}

describe('the real program', () => {
  it('proxychains takes one proxy for each connection, with its login, and none means no connection', async () => {
    const web = await own(httpProxy({ exit: '127.0.9.1', login: `ann:${WORD}` }));
    const socks = await own(microsocks({ exit: '127.0.9.2', user: 'änn', pass: WORD }));
    const through = (...envelopes) => {
      const file = join(folder(), 'conf');
      writeFileSync(file, fileOf('proxychains', envelopes).text());
      return curl(['proxychains4', '-q', '-f', file]);
    };
    const both = [local(web, 'http', { user: 'ann', pass: WORD }), local(socks, 'socks5', { user: 'änn', pass: WORD })];
    expect([await through(both[0]), await through(both[1]), await through()]).toEqual(['127.0.9.1', '127.0.9.2', null]);
    const exits = new Set();
    await expect.poll(async () => [...exits.add(await through(...both))].sort()).toEqual(['127.0.9.1', '127.0.9.2']);
  });

  it('Squid takes turns among its parents, with their logins, and never goes direct', async () => {
    const logins = [
      { user: 'ann', pass: AWKWARD },
      { user: 'u'.repeat(63), pass: 'p'.repeat(64) },
      { user: 'PASS', pass: null },
    ];
    const parents = [];
    for (const [index, login] of logins.entries()) {
      const parent = await own(httpProxy({ exit: `127.0.9.${index + 1}`, login: `${login.user}:${login.pass ?? ''}` }));
      parents.push(local(parent, 'http', login));
    }
    const [full, empty] = await Promise.all(
      [parents, []].map((some) => own(squid({ exit: '127.0.0.1', config: [fileOf('squid', some).text()] }))),
    );
    for (const flags of [[], ['--proxytunnel']]) {
      const exits = new Set();
      const next = async () => [...exits.add(await curl([], '-x', full.address, ...flags))].sort();
      await expect.poll(next).toEqual(['127.0.9.1', '127.0.9.2', '127.0.9.3']);
      expect(await curl([], '-x', empty.address, ...flags)).toBeNull();
    }
  });

  it('Chromium subscribes to the PAC script with the token in its URL, and with no proxy loads nothing', async () => {
    const [data, socks] = [folder(), await own(microsocks({ exit: '127.0.9.2' }))];
    (await own(openHistory(data))).record([local(socks, 'socks5')]);
    const panel = await own(testPanel({ data, token: 't0ken' }));
    // Chromium takes no proxy for loopback, so the site gets a name. Left alone, it would reach it directly.
    const visit = async (filter) => {
      const args = [
        `--proxy-pac-url=${panel.url}api/export?format=pac&token=t0ken&${filter}`,
        `--host-resolver-rules=MAP site.test ${site.host}`,
      ];
      const browser = await own(
        chromium.launch({ executablePath: findChrome(), args: [...args, '--disable-background-networking'] }),
      );
      return (await browser.newPage()).goto(`http://site.test:${site.port}/`).then(
        () => 'loaded',
        ({ message }) => message,
      );
    };
    expect(await visit('country=NP')).toContain('ERR_PROXY_CONNECTION_FAILED');
    const web = await own(
      httpProxy({
        exit: '127.0.9.1',
        onGet: (_request, response) => void response.end('proxied'),
        onConnect: (_request, client) => void client.destroy(),
      }),
    );
    (await own(openHistory(data))).record([local(web, 'http')]);
    expect(await visit('protocol=http')).toBe('loaded');
  });
});

describe('by their docs', () => {
  const some = [
    working(1, 'https', { user: 'ann', pass: AWKWARD }),
    working(1, 'https', { user: 'ann', pass: '007' }),
    working(2, 'socks5', { host: '2001:db8::7', user: 'true', pass: 'null', udp: true }),
    working(3, 'socks4', { user: 'ann', pass: 'unsent', remoteDns: true }),
  ];

  it('a Clash profile has unique names, logins as text, and no way out but the proxies', () => {
    const { proxies, 'proxy-groups': groups, rules } = parse(fileOf('clash', some).text());
    const name = expect.any(String);
    expect(proxies).toEqual([
      { name, type: 'http', server: '203.0.113.7', port: 1, username: 'ann', password: AWKWARD, tls: true },
      { name, type: 'http', server: '203.0.113.7', port: 1, username: 'ann', password: '007', tls: true },
      { name, type: 'socks5', server: '2001:db8::7', port: 2, username: 'true', password: 'null', udp: true },
    ]);
    expect(groups).toEqual([
      { name: 'proxybus', type: 'select', proxies: [...new Set(proxies.map((one) => one.name))] },
    ]);
    expect([groups[0].proxies.length, rules]).toEqual([3, ['MATCH,proxybus', 'MATCH,REJECT']]);
    expect(parse(fileOf('clash', []).text())).toMatchObject({ proxies: [{ name, type: 'reject' }], rules });
  });

  it('sing-box gets its own field names, and rejects all when there is no proxy', () => {
    const { outbounds, route } = JSON.parse(fileOf('sing-box', some).text());
    const [selector, ...rest] = outbounds;
    const [tag, server] = [expect.any(String), '203.0.113.7'];
    expect(rest.toSpliced(1, 1)).toEqual([
      { type: 'http', tag, server, server_port: 1, username: 'ann', password: AWKWARD, tls: { enabled: true } },
      { type: 'socks', tag, server: '2001:db8::7', server_port: 2, version: '5', username: 'true', password: 'null' },
      { type: 'socks', tag, server, server_port: 3, version: '4a', username: 'ann' },
    ]);
    expect([route.final, [...new Set(selector.outbounds)]]).toEqual([selector.tag, rest.map((one) => one.tag)]);
    expect(JSON.parse(fileOf('sing-box', []).text()).route.rules).toEqual([{ action: 'reject' }]);
  });

  it.each(['clash', 'sing-box'])('%s reads back as a list', async (client) => {
    expect((await parseList(fileOf(client, some.slice(1, 3)).text())).proxies).toMatchObject([
      { scheme: 'https', pass: '007' },
      { scheme: 'socks5', user: 'true', pass: 'null' },
    ]);
  });
});

it.each([
  [
    'clash',
    [working(1, 'socks4'), working(2, 'http', { user: 'key' }), working(3, 'http', { tunnel: false })],
    '1 with SOCKS4, 1 with half a login, 1 with no tunnels',
  ],
  [
    'proxychains',
    [
      working(1, 'https'),
      working(2, 'http', { host: 'gw.example' }),
      working(3, 'http', { user: 'a', pass: 'b\nhttp' }),
      working(4, 'http', { user: 'a', pass: 'é' }),
    ],
    '4 proxies',
  ],
  ['proxychains', Array.from({ length: 514 }, (_, index) => working(index + 1)), '2 over its limit of 512'],
  ['pac', [working(1, 'http', { user: 'ann' }), working(2)], '1 with a login'],
  [
    'squid',
    [working(1, 'socks5'), working(2, 'http', { user: '*', pass: 'x' }), working(3, 'http', { user: 'u'.repeat(128) })],
    '3 proxies',
  ],
])('%s counts what it cannot express', (client, envelopes, warning) => {
  expect(fileOf(client, envelopes).warning()).toContain(warning);
});

it.each(CLIENTS)('%s is the same from `exporter` and the API, and holds working proxies alone', async (client) => {
  const data = folder();
  const failed = ['dead', 'unsafe', 'unknown'].map((status, index) =>
    finished(7001 + index, status, { protocols: ['http'] }),
  );
  const unusable = working(7004, 'socks5', { pass: 'alone' });
  (await own(openHistory(data))).record([
    ...failed,
    unusable,
    working(7005, 'http', { protocols: ['https', 'socks5', 'http'] }),
  ]);
  const panel = await own(testPanel({ data }));
  const printed = await runCli([
    'exporter',
    '--data',
    data,
    '--format',
    client,
    '--status',
    'ok,unsafe,dead',
    '--limit',
    '1',
  ]);
  const served = await panel.send('GET', `api/export?format=${client}&status=ok,unsafe,dead`);
  expect([served.text, [...new Set(printed.stdout.match(/700\d/g))]]).toEqual([printed.stdout, ['7005']]);
  expect([served.headers['proxybus-left-out'], printed.stderr]).toEqual([
    '1',
    `${served.headers['proxybus-warning']}\n`,
  ]);
  expect((await panel.send('GET', `api/export?format=${client}&status=dead`)).text).toBe(fileOf(client, []).text());
});

it('`check` writes one too, but not in a dry run', async () => {
  const [judge, socks] = [await own(testJudge()), await own(microsocks({ exit: '127.0.9.2' }))];
  const args = ['check', socks.address, '--stages', 'curl', '--format', 'proxychains', ...judge.flags];
  expect((await runCli(args)).stdout).toContain(`\nsocks5 127.0.0.1 ${socks.port}\n`);
  expect(await runCli([...args, '--dry-run'])).toMatchObject({ code: 2, stdout: '' });
});

it('takes the token in the URL at the export alone, and not the view token', async () => {
  const panel = await own(testPanel({ data: folder(), token: 't0ken', viewToken: 'v1ew' }));
  const paths = [
    'export?token=t0ken',
    'export?token=v1ew',
    'export?token=wrong',
    'pool/pick?token=t0ken',
    'export?token=t0ken&format=x',
  ];
  const answers = await Promise.all(paths.map((path) => panel.send('GET', `api/${path}`)));
  expect(answers.map(({ status }) => status)).toEqual([200, 403, 401, 401, 400]);
  expect(JSON.stringify([answers, panel.logged])).not.toContain('t0ken');
});

it('a template quotes a value so that JSON, a URL and a shell give it back whole', async () => {
  const fill = (template) => compileTemplate(template)(working(1, 'http', { pass: `${AWKWARD}$(exit 1)` }).payload);
  const pass = `${AWKWARD}$(exit 1)`;
  expect(JSON.parse(fill('{"p": {pass|json}, "u": {user|json}, "n": {port|json}}'))).toEqual({
    p: pass,
    u: null,
    n: 1,
  });
  expect(decodeURIComponent(new URL(fill('http://u:{pass|url}@{host}')).password)).toBe(pass);
  expect((await execa('sh', ['-c', fill('printf "%s|" {user|shell} {pass|shell}')])).stdout).toBe(`|${pass}|`);
  expect(fill('{pass|shell}')).not.toContain('\u001b');
});
