import { beforeAll, describe, expect, it } from 'vitest';
import { GridClient } from '../../src/browser/grid/webdriver-client.js';
import { SWITCHES } from '../../src/browser/switches.js';
import { openHistory } from '../../src/history/index.js';
import { envelopeMaker } from '../../src/pipeline/route.js';
import { FILTERS } from '../../src/result/filter.js';
import { finished, mixedPool, place, recordOf } from '../history/records.js';
import { startCli } from '../support/cli.js';
import { rawServer } from '../support/fakes.js';
import { testGrid } from '../support/grid.js';
import { KATHMANDU, testJudge, TOKYO } from '../support/judge.js';
import { jobsIn, putRaw, tubeOf } from '../support/queue.js';
import { useScope } from '../support/scope.js';
import { beanstalkd, freePort, KEEPS_LOGINS, memcached, microsocks, tinyproxy } from '../support/servers.js';
import { startUp } from '../support/up.js';
import { HOUR, receiver, withConfig } from '../watch/support.js';
import { button, downloaded, region, rowsOf, textOf, useBrowser, visit } from './browsing.js';
import { testPanel } from './panel.js';
import { testScreen } from './screen.js';

const shared = useScope('all');
const { own, folder } = useScope();
const MARKUP = '<img src=x onerror=alert(1)>';
const VIEWS = ['Pipeline', 'Proxies', 'Queues', 'Cache', 'Browsers', 'Compare', 'Vendors', 'Changes', 'Leases'];
const open = useBrowser(shared, own);
let judge, data, queue, cache, screen, panel, web, socks;

beforeAll(async () => {
  data = shared.folder();
  const places = { '127.0.2.1': KATHMANDU, '127.0.2.2': TOKYO };
  judge = await shared.own(testJudge({ places }));
  [queue, cache, screen, web, socks] = await Promise.all(
    [
      ...[beanstalkd(), memcached(), testScreen(data), tinyproxy({ exit: '127.0.2.1', config: KEEPS_LOGINS })],
      microsocks({ exit: '127.0.2.2', user: MARKUP, pass: 's3cret' }),
    ].map(shared.own),
  );
  for (const stage of ['curl', 'timezone', 'history']) {
    await shared.own(startCli(['worker', stage, '--queue', queue.address, '--data', data, ...judge.flags]));
  }
  const services = { queue, cache: cache.address, vnc: screen.address };
  panel = await shared.own(testPanel({ data, ...services, stages: 'curl,timezone', basePath: '/pool' }));
});

describe('the page, under a path prefix', () => {
  it('queues a list, shows it finish, and filters, opens, rechecks and exports its proxies', async () => {
    const login = `socks5://${encodeURIComponent(MARKUP)}:s3cret@${socks.address}`;
    const page = await open(`${panel.url}#/pipeline`, { permissions: ['clipboard-read', 'clipboard-write'] });
    await page
      .getByLabel('List of proxies')
      .fill([web.address, login, `127.0.0.1:${await freePort()}`, '127.0.0.1:80800'].join('\n'));
    await page.getByLabel('Group', { exact: true }).fill(MARKUP);
    await button(page, 'Queue').click();
    await textOf(page.locator('.groups tbody')).toMatch(
      /^<img src=x onerror=alert\(1\)>\s+done\s+2\s+0\s+1\s+0\s+0\s+3$/,
    );
    await textOf(page.getByLabel('Stage curl')).toMatch(/1 worker.*Stopped\s+1/s);
    await textOf(page.locator('.upload summary')).toBe('1 line skipped');

    await expect.poll(async () => (await panel.get('api/summary')).total).toBe(3);
    await visit(page, 'Proxies');
    await rowsOf(page).toHaveLength(2);
    await page.getByLabel('Status', { exact: true }).selectOption('any');
    await rowsOf(page).toHaveLength(3);
    await page.getByLabel('Status', { exact: true }).selectOption('ok');
    await rowsOf(page).toHaveLength(2);
    await button(page, 'Exit').click();
    await rowsOf(page).toEqual([expect.stringContaining('Tokyo'), expect.stringContaining('Kathmandu')]);
    await region(page, 'By country').getByRole('button', { name: 'Japan' }).click();
    await rowsOf(page).toEqual([expect.stringContaining(`:***@${socks.address}`)]);
    expect(await downloaded(page, 'Export')).toBe(`${login}\n`);
    await button(page.locator('.proxies'), 'Copy').click();
    await expect.poll(() => page.evaluate('navigator.clipboard.readText()')).toBe(login);

    await page.locator('.proxies tbody a').click();
    const drawer = page.getByRole('dialog');
    await textOf(drawer).toContain(MARKUP);
    await textOf(region(drawer, 'Route')).toMatch(/curl\s+pass.*timezone\s+pass/s);
    await drawer.getByText('Requests and controls').click();
    await textOf(region(drawer, 'Latest check')).toMatch(/rule: passed.*socks5 tunnel.*unchanged; exit 127\.0\.2\.2/s);
    await button(drawer, 'Recheck').click();
    await textOf(region(drawer, 'History')).toContain('available 100% of the time');
    await expect.poll(() => region(drawer, 'History').getByText('ok', { exact: true }).count()).toBe(2);
    expect(await page.content()).not.toContain('s3cret');
    expect(await page.locator('img').count()).toBe(1);
  });

  it('queues a dropped file', async () => {
    const page = await open(`${panel.url}#/pipeline`);
    const dataTransfer = await page.evaluateHandle((list) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File([list], 'list.csv'));
      return transfer;
    }, `ip,port\n127.0.0.1,${web.port}\n`);
    await page.locator('.upload').dispatchEvent('drop', { dataTransfer });
    await button(page, 'Queue').click();
    await textOf(page.getByRole('status')).toContain('Queued 1 proxy');
  });

  it('shows a failed job beside its error, and retries it', async () => {
    const proxy = { scheme: 'http', host: web.host, port: web.port, user: 'ann', pass: 's3cret' };
    await putRaw(queue, 'curl', envelopeMaker({ stages: ['curl'], group: 'late', till: 1_000_000_000 })(proxy));
    const page = await open(`${panel.url}#/queues?tube=stopped`);
    await page.getByRole('button', { name: 'its time ran out' }).click();
    await textOf(page.getByLabel('Envelope')).toMatch(/"groupid": "late".*"pass": "\*\*\*"/s);
    expect(await downloaded(page, 'Download a backup')).toContain('s3cret');

    await button(page, 'Retry').click();
    await visit(page, 'Pipeline');
    await textOf(page.getByRole('row', { name: 'late' })).toMatch(/done\s+1\s+0\s+0\s+0\s+0\s+1$/);
  });

  it('pauses, resumes, deletes and clears, asking before what cannot be undone', async () => {
    const page = await open(`${panel.url}#/queues?tube=other`);
    await textOf(region(page, 'other')).toContain('No jobs in this tube');
    for (const body of ['a', 'b', 'c']) await putRaw(queue, 'other', body);
    await expect.poll(() => page.locator('.jobs li').count()).toBe(3);
    await button(page, 'Pause').click();
    await button(page, 'Resume').click();
    await expect.poll(() => tubeOf(queue, 'other')).toMatchObject({ paused: false });

    await page.locator('.jobs button').first().click();
    await button(page, 'Delete').click();
    await button(page.getByRole('dialog'), 'Delete').click();
    await expect.poll(() => page.locator('.jobs li').count()).toBe(2);
    await button(page, 'Clear').click();
    await page.keyboard.press('Escape');
    expect(await jobsIn(queue, 'other')).toHaveLength(2);
    await button(page, 'Clear').click();
    await button(page.getByRole('dialog'), 'Clear').click();
    await textOf(region(page, 'other')).toContain('No jobs in this tube');
  });

  it("shows Memcached's figures, and flushes", async () => {
    const page = await open(`${panel.url}#/cache`);
    await textOf(region(page, 'Memcached')).toContain(`${cache.address} · version 1.`);
    await button(page, 'Flush our keys').click();
    await button(page.getByRole('dialog'), 'Flush our keys').click();
    await textOf(page.getByRole('status')).toContain('Our keys are forgotten');
  });

  it("shows the VNC picture, view-only at first, and a real grid's sessions", async () => {
    const grid = await own(testGrid({ sessions: 1 }));
    const capabilities = { alwaysMatch: { browserName: 'chrome', 'goog:chromeOptions': { args: SWITCHES } } };
    const { sessionId } = await new GridClient(grid.url).call('POST', '/session', { capabilities });
    const { url } = await own(testPanel({ data, queue, grid: grid.url, vnc: screen.address }));
    const page = await open(`${url}#/browsers`);
    const picture = (canvas) => [canvas.width, ...canvas.getContext('2d').getImageData(9, 9, 1, 1).data];

    await expect.poll(() => page.locator('.screen canvas').evaluate(picture)).toEqual([640, 255, 255, 255, 255]);
    await textOf(region(page, 'Screen')).toContain('view only');
    await page.locator('.screen canvas').click();
    await page.keyboard.press('4');
    await expect.poll(() => page.url()).toContain('cache');
    await page.goBack();
    await textOf(region(page, 'Sessions')).toMatch(
      new RegExp(`1 of 1 slot in use\\s+another program.*${sessionId.slice(0, 8)}`, 's'),
    );
    await button(page, 'Take control').click();
    await textOf(region(page, 'Screen')).toContain('in control');
    await expect.poll(() => page.locator('canvas:focus').count()).toBe(1);
    await page.keyboard.press('Escape');
    await textOf(page.locator(':focus')).toBe('Only watch');
  });
});

describe('the page', () => {
  async function panelOver(envelopes, settings = {}) {
    const data = folder();
    (await own(openHistory(data))).record(envelopes);
    return own(testPanel({ data, queue, ...settings }));
  }

  it('works by keyboard, pages, and keeps its place and theme over a reload', async () => {
    const { url } = await panelOver(Array.from({ length: 60 }, (_, index) => finished(1000 + index)));
    const page = await open(url, { colorScheme: 'dark' });
    await region(page, 'Vendors').waitFor();
    await page.keyboard.press('2');
    await button(page, 'Next').press('Enter');
    await rowsOf(page).toHaveLength(10);
    await page.keyboard.press('/');
    await page.keyboard.type(':1042');
    await rowsOf(page).toEqual([expect.stringContaining(':1042')]);
    await page.locator('.proxies tbody a').press('Enter');
    await textOf(page.getByRole('dialog')).toContain('203.0.113.7:1042');
    await page.keyboard.press('Escape');
    await expect.poll(() => page.url()).not.toContain('open=');

    expect(await page.locator('html').getAttribute('data-theme')).toBe('dark');
    await button(page, 'Switch between light and dark').press('Enter');
    await page.reload();
    await rowsOf(page).toHaveLength(1);
    expect(await page.locator('html').getAttribute('data-theme')).toBe('light');
    expect(await page.getByRole('link', { name: 'DB-IP' }).getAttribute('href')).toBe('https://db-ip.com');
  });

  it('has a control for every filter, compares groups, and forgets a proxy', async () => {
    const page = await open(`${(await panelOver(mixedPool())).url}#/proxies`);
    await button(page, 'More filters').click();
    for (const { title, input } of Object.values(FILTERS)) {
      await (
        input.kind === 'switch' ? button(page, title.toLowerCase()) : page.getByLabel(title, { exact: true })
      ).waitFor();
    }
    await button(page, 'carries HTTPS').click();
    await rowsOf(page).toEqual([expect.stringMatching(/:1\s.*hosting Example Hosting/s)]);
    await page.locator('.proxies tbody a').click();
    await textOf(page.getByRole('dialog')).toContain('AS64500 Example Hosting (a known hosting network)');
    await button(page, 'Forget').click();
    await button(page.getByRole('dialog', { name: 'Forget this proxy?' }), 'Forget').click();
    await textOf(page.getByRole('main')).toContain('No proxy matches');

    await visit(page, 'Compare');
    await textOf(page.locator('.comparison')).toMatch(/monday\s+tuesday.*Working\s+2 \(50%\)\s+0 \(0%\)/s);
  });

  it("opens on the vendors' health, and leads to what changed and to the proxies", async () => {
    const [data, hook] = [folder(), await own(receiver())];
    const history = await own(openHistory(data));
    const said = (port, status, hours) => finished(port, status, { group: MARKUP, ago: hours * HOUR, label: MARKUP });
    history.record([said(1, 'ok', 12), said(2, 'ok', 12), said(2, 'dead', 6), said(2, 'dead', 5), said(1, 'ok', 0)]);
    history.db.exec(`UPDATE members SET joined = ${Date.now() - 12 * HOUR}`);
    const cwd = withConfig(folder(), {
      sources: [{ group: MARKUP, list: `http://127.0.0.1:${await freePort()}/K3Y` }],
      alerts: [{ group: MARKUP, expect: 'ok>=90%', notify: hook.url }],
    });
    const up = await startUp(own, ['--stages', 'curl', ...judge.flags], { data, cwd });

    const page = await open(`${up.panel}/`, { viewport: { width: 360, height: 700 } });
    const vendor = page.getByRole('article', { name: MARKUP });
    await textOf(vendor).toMatch(/1 ok\s+1 dead\s+62\.\d+%.*latency 100 ms.*source failed.*alert firing/s);
    const tones = await vendor.locator('.periods i').evaluateAll((bars) => bars.map((bar) => bar.dataset.tone));
    expect([tones.length >= 7 * 24, tones[0], tones.at(-11), tones.at(-2)]).toEqual([true, 'unknown', 'ok', 'dead']);
    expect(await page.locator('html').evaluate((html) => html.scrollWidth - html.clientWidth)).toBe(0);
    expect(await page.content()).not.toMatch(/K3Y|T0K3N/);

    await vendor.getByRole('link', { name: '1 dead' }).click();
    await rowsOf(page).toEqual([expect.stringContaining('203.0.113.7:2')]);
    await page.goBack();
    await vendor.getByRole('link', { name: 'what changed' }).click();
    await textOf(page.locator('.events')).toMatch(/source-failed.*down\s+<img.*203\.0\.113\.7:2/s);
    expect(await page.locator('img').count()).toBe(1);
    await page.locator('.events').getByRole('link', { name: '203.0.113.7:2' }).click();
    await textOf(region(page, 'History')).toMatch(/available 2[45](\.\d+)?% of the time/);
    await page.close();
  });

  it("tells a gateway's sessions apart, shows leases and shared exits, and says what an export leaves out", async () => {
    const session = (number, group) => {
      const user = `customer-acme-zone-residential-country-de-session-${number}-lifetime-30m-format-long-enough`;
      return finished(7000, 'ok', { user, pass: 's3cret', exitIp: '198.51.100.1', group });
    };
    const { url, send } = await panelOver([session(41, 'a'), session(42, 'b')]);
    const page = await open(`${url}#/proxies`, { viewport: { width: 360, height: 700 } });
    const names = page.locator('.proxy-name');
    await expect
      .poll(async () => (await names.allInnerTexts()).sort())
      .toEqual([41, 42].map((n) => expect.stringMatching(`…\\w*-${n}-life`)));
    expect(await names.evaluateAll((all) => all.map((name) => name.scrollWidth - name.clientWidth))).toEqual([0, 0]);
    await page.getByLabel('Export format').selectOption('pac');
    expect(await downloaded(page, 'Export working')).toContain('PROXY 127.0.0.1:1');
    await textOf(page.getByRole('status')).toContain('2 with a login');

    await visit(page, 'Compare');
    await textOf(page.getByRole('row', { name: 'Exits shared with a' })).toMatch(/\b1\b/);
    await send('POST', `api/pool/leases?key=${encodeURIComponent(MARKUP)}`);
    await visit(page, 'Leases');
    await textOf(region(page, 'Leases')).toContain(MARKUP);
    await button(page, 'End').click();
    await button(page.getByRole('dialog'), 'End').click();
    await textOf(region(page, 'Leases')).toContain('No proxy is leased');
  });

  it('says what a proxy reveals, and keeps a pasted password out of its URL', async () => {
    const dns = { resolvers: [{ ip: '198.51.100.53', country: 'DE', asn: 64500, subnet: null }], ours: true };
    const page = await open(
      `${(await panelOver([finished(1, 'ok', { user: 'ann', pass: 's3cret', dns })])).url}#/proxies?open=1`,
    );
    await textOf(region(page, 'What it reveals')).toMatch(
      /address\s+hidden.*DNS\s+revealed.*198\.51\.100\.53 \(DE, AS64500\).*WebRTC\s+not tested/s,
    );
    await page.keyboard.press('Escape');
    const asked = [];
    page.on('request', (request) => asked.push(request.url()));
    const pasted = [
      'http://ann:s3cret@203.0.113.7:1',
      '203.0.113.7:1:ann:s3cret',
      'ann:s3cret:203.0.113.7:1',
      'ann:s3cret@',
      's3cret',
    ];
    for (const text of pasted) {
      expect(asked.join()).not.toContain('s3cret');
      await Promise.all([page.waitForResponse(/api\/proxies\?.*search=/), page.getByLabel('Search').fill(text)]);
      expect(page.url()).not.toContain('s3cret');
      await Promise.all([page.waitForResponse(/api\/proxies\?(?!.*search=)/), page.getByLabel('Search').fill('')]);
    }
  });

  it('offers the view token no change and no password', async () => {
    const { url } = await panelOver([finished(1, 'ok', { user: 'ann', pass: 's3cret' })], {
      token: 'a',
      viewToken: 'b',
    });
    const page = await open(`${url}#/proxies?open=1`);
    await page.getByLabel('Token').fill('b');
    await page.keyboard.press('Enter');
    await region(page, 'History').waitFor();
    await rowsOf(page).toHaveLength(1);
    expect(await page.getByText(/^(Copy|Export|Forget|Recheck)$/).count()).toBe(0);
  });

  it('shows new results without a reload', async () => {
    const data = folder();
    const page = await open(`${(await own(testPanel({ data, queue }))).url}#/proxies`);
    await textOf(page.getByRole('main')).toContain('The history is empty');
    (await own(openHistory(data))).record([finished(1)]);
    await rowsOf(page).toHaveLength(1);
  });

  it('fits a phone, and keeps what proxies and judges say as text', async () => {
    const long = MARKUP.repeat(9);
    const said = {
      user: long,
      detail: long,
      evidence: [long],
      geo: place(MARKUP, long),
      timezone: long,
      group: long,
      network: { asn: 1, name: long },
      record: recordOf({ judge: long, reached: 'tcp' }),
    };
    const { url } = await panelOver([finished(1, 'ok', said)], { cache: cache.address });
    const page = await open(url, { viewport: { width: 360, height: 700 } });
    const overflow = (element) => element.scrollWidth - element.clientWidth;
    for (const [index, ready] of [
      'Stages',
      '1 working proxy',
      'Tubes',
      'All figures',
      'Sessions',
      'Groups side by side',
      'Vendors',
      'Changes',
      'Leases',
    ].entries()) {
      await visit(page, VIEWS[index]);
      await region(page, ready).waitFor();
      expect(await page.locator('html').evaluate(overflow), VIEWS[index]).toBe(0);
    }

    await page.goto(`${url}#/proxies?open=1`);
    await textOf(region(page, 'Evidence')).toContain(long);
    await page.getByText('Requests and controls').click();
    await textOf(region(page, 'Latest check')).toContain(long);
    expect([await page.getByRole('dialog').evaluate(overflow), await page.locator('img').count()]).toEqual([0, 1]);
  });

  it('says what is empty or down, and what to do', async () => {
    const closed = `127.0.0.1:${await freePort()}`;
    // It takes longer to give up on this grid than the page waits before it asks again.
    const silent = await own(rawServer(() => {}));
    const { url } = await own(testPanel({ data: folder(), cache: closed, grid: `http://${silent.address}` }));
    const page = await open(url);
    const said = [
      /no beanstalkd at .*proxybus up/i,
      /The history is empty/,
      /No beanstalkd/,
      /No Memcached at/,
      /No Selenium grid.*No VNC/s,
      /The history has no group yet/,
      /No group is watched yet/,
      /Nothing changed/,
      /No proxy is leased/,
    ];
    for (const [index, view] of VIEWS.entries()) {
      await visit(page, view);
      await textOf(page.getByRole('main')).toMatch(said[index]);
    }
  });

  it('asks for the token, and offers no change when read-only', async () => {
    const { url } = await panelOver([finished(1)], { token: 'sesame', readOnly: true });
    const page = await open(url);
    await page.getByLabel('Token').fill('sesame');
    await page.keyboard.press('Enter');
    await visit(page, 'Pipeline');
    await region(page, 'Stages').waitFor();
    expect(await page.getByRole('main').getByRole('button').count()).toBe(0);

    await visit(page, 'Proxies');
    expect(await downloaded(page, 'Export')).toBe('http://203.0.113.7:1\n');
    await button(page, 'Sign out').click();
    await textOf(page.locator('form')).toContain('--token');
  });
});
