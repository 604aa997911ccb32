// The Proxies and Compare views, over a history that changes while they are read.
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { openHistory } from '../../src/history/index.js';
import { HtmlReport } from '../../src/output/report/html-report.js';
import { finished, MINUTE, mixedPool, place } from '../history/records.js';
import { useScope } from '../support/scope.js';
import { beanstalkd } from '../support/servers.js';
import { button, cutOff, downloaded, PLAIN_HOST, region, rowsOf, textOf, useBrowser, visit } from './browsing.js';
import { testPanel } from './panel.js';

const shared = useScope('all');
const { own, folder, file } = useScope();
const open = useBrowser(shared, own);
const CLIPBOARD = { permissions: ['clipboard-read', 'clipboard-write'] };
let queue;
beforeAll(async () => void (queue = await shared.own(beanstalkd())));

async function panelOver(envelopes, settings = {}) {
  const data = folder();
  const history = await own(openHistory(data));
  history.record(envelopes);
  return { history, ...(await own(testPanel({ data, queue, ...settings }))) };
}

const namesIn = (page) => page.locator('.proxy-name').allInnerTexts();
const portsIn = (page) =>
  expect.poll(async () => (await namesIn(page)).map((name) => Number(name.split(':').at(-1))).sort());

it('holds a page still during rechecks, offers what is new, and comes back to it', async () => {
  const all = (fields) => Array.from({ length: 120 }, (_, index) => finished(1000 + index, 'ok', fields(index)));
  const { url, history } = await panelOver(all((index) => ({ ago: MINUTE + index * 1000 })));
  const page = await open(`${url}#/proxies?anonymity=elite`);
  await button(page, 'Next').click();
  await expect.poll(async () => (await namesIn(page))[0]).toContain(':1050');
  const before = await namesIn(page);

  history.record([...all((index) => ({ ago: 1000 - index, latencyMs: 777 })), finished(2000)]);
  await textOf(page.locator('.update')).toBe('Update the list: 1 new');
  await rowsOf(page).toEqual(Array(50).fill(expect.stringContaining('777 ms')));
  expect(await namesIn(page)).toEqual(before);
  await textOf(page.locator('.pager')).toContain('51–100 of 120');

  await visit(page, 'Leases');
  await region(page, 'Leases').waitFor();
  await page.goBack();
  await expect.poll(() => namesIn(page)).toEqual(before);
  expect(await page.getByLabel('Anonymity', { exact: true }).inputValue()).toBe('elite');
  await page.locator('.update').click();
  await textOf(page.locator('.pager')).toContain('51–100 of 121');
  await page.getByLabel('Anonymity', { exact: true }).selectOption('');
  await textOf(page.locator('.pager')).toContain('1–50 of 121');
});

describe('Copy and Export', () => {
  it('give what is listed, or say why not', async () => {
    const { url, send } = await panelOver(mixedPool());
    const page = await open(`${url}#/proxies?reason=refused`, CLIPBOARD);
    expect(await downloaded(page, 'Export')).toBe('203.0.113.7:4\n');
    expect((await send('GET', 'api/export?reason=refused')).text).toBe('203.0.113.7:4\n');
    await page.getByTitle('Copy the list').click();
    await expect.poll(() => page.evaluate('navigator.clipboard.readText()')).toBe('203.0.113.7:4\n');

    await page.getByLabel('Export format').selectOption('clash');
    await textOf(region(page, '1 proxy')).toContain('This format takes working proxies only');
    expect(await page.getByRole('link', { name: 'Export' }).count()).toBe(0);
  });

  it('copy on plain HTTP beyond localhost, also in a dialog, or say that they cannot', async () => {
    const { url } = await panelOver(mixedPool(), { allowHost: PLAIN_HOST });
    const page = await open(`${url.replace('127.0.0.1', PLAIN_HOST)}#/proxies?open=2`);
    expect(await page.evaluate('isSecureContext')).toBe(false);
    await button(page.getByRole('dialog'), 'Copy').click();
    await button(page.getByRole('dialog'), 'Copied').waitFor();
    await page.keyboard.press('Escape');
    await page.getByLabel('Search').press('Control+V');
    expect(await page.getByLabel('Search').inputValue()).toBe('socks5://ann:s3cret@203.0.113.7:2');

    await page.evaluate('document.execCommand = () => false');
    await page.getByTitle('Copy the list').click();
    await textOf(page.getByRole('status')).toContain('did not allow copying');
  });
});

it('shows the error of an action above its dialog, in plain words', async () => {
  const { url, history } = await panelOver(mixedPool());
  const page = await open(`${url}#/proxies?open=2`, { refusals: true });
  await button(page, 'Forget').click();
  // Another user is quicker.
  await page.route('**/api/proxies/2', (route) => {
    if (route.request().method() === 'DELETE') history.forget([2]);
    return route.continue();
  });
  await button(page.getByRole('dialog', { name: 'Forget this proxy?' }), 'Forget').click();
  await textOf(page.getByRole('dialog').getByRole('status')).toBe(
    'That proxy is not in the history: it may have been forgotten',
  );
  expect(await page.getByRole('status').count()).toBe(1);
});

it('finds a proxy by its URL, country or city, and names the matches that the status hides', async () => {
  const inBrazil = { geo: place('BR', 'São Paulo') };
  const { url } = await panelOver([...mixedPool(), finished(20, 'ok', inBrazil), finished(21, 'unsafe', inBrazil)]);
  const page = await open(`${url}#/proxies`);
  for (const [text, ports] of [
    ['socks5://ann:***@203.0.113.7:2', [2]],
    ['http://203.0.113.7:1', [1]],
    ['Germany', [2]],
    ['sao paulo', [20]],
  ]) {
    await page.getByLabel('Search').fill(text);
    await portsIn(page).toEqual(ports);
  }
  await page.getByRole('link', { name: 'The search also finds 1 unsafe' }).click();
  await portsIn(page).toEqual([20, 21]);
});

it('filters by what is carried, by a latency bar and by one country after another, and names the groups', async () => {
  const { url } = await panelOver([...mixedPool(), finished(1, 'ok', { ...mixedPool()[0].payload, group: 'acme' })]);
  const page = await open(`${url}#/proxies`);
  await textOf(page.getByLabel('Protocol').locator('[value=https]')).toContain('TLS to the proxy');
  await region(page, 'By latency').getByRole('button', { name: '250–500 ms' }).click();
  await portsIn(page).toEqual([2]);
  await page.getByRole('link', { name: 'Reset' }).click();
  await page.getByLabel('Country', { exact: true }).selectOption('DE');
  await textOf(region(page, 'By country')).not.toContain('Nepal');
  await page.getByLabel('Country', { exact: true }).selectOption('NP');
  await button(page, 'carries HTTPS').click();
  await portsIn(page).toEqual([1]);
  await page.locator('.proxies tbody a').click();
  await textOf(page.getByRole('group', { name: 'Groups' })).toMatch(/acme\s+monday/);
});

it('says which group is ahead, marks no equal figure, and follows the history', async () => {
  const at = (port, group, latencyMs, status = 'ok') => finished(port, status, { group, latencyMs });
  const { url, history } = await panelOver([at(1, 'acme', 12_010), at(2, 'wren', 12_020)]);
  const page = await open(`${url}#/compare`);
  await textOf(page.locator('.answer')).toContain('are level');
  expect(await page.locator('.comparison b').count()).toBe(0);
  history.record([at(3, 'wren', null, 'dead')]);
  await textOf(page.locator('.answer')).toBe('acme is ahead: working 100%, against 50%.');
});

it('takes a token that was pasted with a space', async () => {
  const page = await open((await panelOver([], { token: 'sesame' })).url);
  await page.getByLabel('Token').fill(' sesame ');
  await page.keyboard.press('Enter');
  await textOf(page.getByRole('main')).toContain('No group is watched yet');
});

describe.each([360, 768, 1280])('at %i px', (width) => {
  const viewport = { width, height: 800 };
  const login = { user: 'customer-acme-zone-residential-country-de-session-41', pass: 's3cret' };
  const pool = () => [
    ...mixedPool(),
    finished(7, 'dead', { ...login, reason: 'not-a-proxy' }),
    finished(8, 'ok', login),
  ];

  it('cuts off no tab, button or badge', async () => {
    const page = await open(`${(await panelOver(pool())).url}#/proxies?status=any`, { viewport });
    await page.getByLabel('Export format').selectOption('proxychains');
    await rowsOf(page).toHaveLength(8);
    expect(await cutOff(page.locator('nav a, button, .button, select, td.number'))).toEqual([]);
    await page.getByRole('link', { name: ':7', exact: false }).filter({ hasText: /:7$/ }).click();
    await region(page, 'History').waitFor();
    expect(await cutOff(page.getByRole('dialog').locator('.badge, button'))).toEqual([]);
  });

  it("cuts off nothing of the report's table", async () => {
    const report = new HtmlReport();
    for (const { payload } of pool().slice(1)) report.add(payload);
    const page = await open(pathToFileURL(file('report.html', report.page())).href, { viewport });
    expect(await page.locator('#proxies tbody tr').count()).toBe(7);
    expect(await cutOff(page.locator('#proxies td'))).toEqual([]);
  });
});
