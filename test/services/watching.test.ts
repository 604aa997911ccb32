// The whole way of docs/watching.md, with real proxies: from a vendor's URL to an alert and a report.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { clientOf } from '../panel/panel.js';
import { jsonLines } from '../support/cli.js';
import { webServer } from '../support/fakes.js';
import { testJudge } from '../support/judge.js';
import { useScope } from '../support/scope.js';
import { microsocks } from '../support/servers.js';
import { startUp } from '../support/up.js';
import { receiver, withConfig } from '../watch/support.js';

const { own, folder } = useScope();

it('follows a vendor, alerts once across a restart, blames no vendor for the judge, and reports', async () => {
  const [judge, hook] = [await own(testJudge()), await own(receiver())];
  const proxies = await Promise.all(
    [1, 2, 3].map((n) => own(microsocks({ exit: `127.0.8.${n}`, user: 'ann', pass: 's3cret' }))),
  );
  const entries = proxies.map(({ host, port }, at) => ({
    name: `shop-${at + 1}`,
    proxy_address: host,
    port,
    username: 'ann',
    password: 's3cret',
  }));
  const vendor = await own(
    webServer(({ url, headers }, response) => {
      if (headers.authorization !== 'Token ACME-K3Y') return response.writeHead(401).end();
      response.end(
        JSON.stringify(
          url.includes('page=2')
            ? { next: null, results: entries.slice(2) }
            : { next: '?page=2', results: entries.slice(0, 2) },
        ),
      );
    }),
  );
  const cwd = withConfig(folder(), {
    heartbeat: '1s',
    sources: [
      {
        group: 'acme',
        list: `http://${vendor.address}/list`,
        every: '1s',
        headers: { Authorization: 'Token ${ACME_KEY}' },
      },
    ],
    alerts: [{ group: 'acme', expect: ['ok>=90%', 'unsafe=0'], for: '3s', notify: '${HOOK}' }],
  });
  const settings = { data: folder(), cwd, env: { ACME_KEY: 'ACME-K3Y', HOOK: hook.url } };
  const flags = ['--stages', 'curl', ...judge.flags];
  let up = await startUp(own, flags, settings);
  const api = clientOf(`${up.panel}/`);
  const told = () => hook.posts.map(({ json }) => json.type);
  const working = async () => (await api.get('api/proxies?status=ok')).total;

  await expect.poll(working).toBe(3);
  entries.pop();
  await expect.poll(working).toBe(2);
  expect((await up.cli(['alerts', '--test'], settings)).stderr).toContain(': delivered');

  hook.answer = (response) => response.writeHead(503).end();
  await proxies[0].stop();
  await expect
    .poll(async () => (await api.get('api/alerts')).items)
    .toMatchObject([{ state: 'firing', undelivered: 1, error: 'it answered with status 503' }]);
  expect((await api.send('GET', 'metrics')).text).toContain(
    'proxybus_alert_firing{group="acme",expect="ok>=90% unsafe=0"} 1',
  );
  const firstLog = (await up.run.stop()).stderr;
  hook.answer = null;
  up = await startUp(own, flags, { ...settings, offset: up.offset });
  await expect.poll(told).toEqual(['test', 'alert']);
  expect(hook.posts[1].json.text).toContain(`shop-1 (ann:***@${proxies[0].address}): dead (refused)`);
  await proxies[0].start();
  await expect.poll(told).toEqual(['test', 'alert', 'resolved']);

  await judge.stop();
  await expect.poll(told).toEqual(['test', 'alert', 'resolved', 'blind']);
  expect(await working()).toBe(2);

  const json = async (...args) => JSON.parse((await up.cli([...args, '--group', 'acme', '--json'])).stdout);
  const { items } = await json('changes');
  expect(items.map(({ type }) => type)).toEqual([
    'added',
    'added',
    'added',
    'retired',
    'down',
    'alert',
    'up',
    'resolved',
    'blind',
  ]);
  expect((await api.get(`api/events?after=${items[6].id}`)).items).toEqual(items.slice(7));
  const [acme] = (await json('availability', '--since', '1h')).groups;
  expect([acme.proxies, acme.availability > 0.5 && acme.availability < 1, acme.observed < 1]).toEqual([2, true, true]);
  const results = jsonLines((await up.cli(['exporter', '--format', 'jsonl', '--sort', 'availability'])).stdout);
  expect(results.map(({ label, availability }) => [label, availability === 1])).toEqual([
    ['shop-1', false],
    ['shop-2', true],
  ]);
  expect((await up.cli(['exporter', '--template', '{label} {availability}', '--since', '1h'])).stdout).toContain(
    'shop-2 1\n',
  );
  const report = (await up.cli(['exporter', '--group', 'acme', '--since', '30d', '--format', 'html'])).stdout;
  expect(report).toMatch(/Availability of acme: .*refused: the port is closed/s);

  expect((await up.cli(['alerts', '--mute', '2h', '--group', 'acme'])).stderr).toContain('Muted acme until');
  const printed = await Promise.all(
    ['alerts', 'changes', 'availability'].map(async (name) => (await up.cli([name])).stdout),
  );
  expect(printed).toEqual([
    expect.stringContaining('muted until'),
    expect.stringContaining('shop-3'),
    expect.stringContaining('acme: 2 proxies'),
  ]);
  const answers = await Promise.all(['sources', 'alerts', 'events', 'vendors'].map((name) => api.get(`api/${name}`)));
  expect(answers[0].items).toMatchObject([{ group: 'acme', proxies: 2, error: null }]);
  expect(
    JSON.stringify([answers, printed, report, firstLog, up.run.stderr, hook.posts.map(({ text }) => text)]),
  ).not.toMatch(/s3cret|K3Y|T0K3N/);
  const stored = readdirSync(up.data).filter((name) => name.startsWith('history.sqlite'));
  expect(stored.map((name) => readFileSync(join(up.data, name), 'latin1')).join()).not.toMatch(/ACME-K3Y|T0K3N/);
}, 240_000);
