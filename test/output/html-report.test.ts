import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { findChrome } from '../../src/browser/find-chrome.js';
import { SWITCHES } from '../../src/browser/switches.js';
import { HtmlReport } from '../../src/output/report/html-report.js';
import { failed, working } from '../support/results.js';
import { useScope } from '../support/scope.js';

const { own, file } = useScope('all');
const MARKUP = '"><img src=x onerror=alert(1)></script><b id=injected>';
const PASSWORD = 'p@ss/word';
let html, page, requests;

beforeAll(async () => {
  const report = new HtmlReport();
  const login = { user: 'ann', pass: PASSWORD };
  const echo = `got ${PASSWORD}, ${encodeURIComponent(PASSWORD)} and ${btoa(`ann:${PASSWORD}`)}`;
  report.add(working(900, { user: MARKUP, pass: PASSWORD, geo: { country: MARKUP, city: MARKUP } }), MARKUP);
  report.add(working(12_000, { network: { asn: 64500, name: MARKUP, hosting: true } }), MARKUP);
  report.add(working(80, { user: PASSWORD, pass: PASSWORD, claimedCountry: 'DE', geo: { country: 'NP' } }), 'b');
  report.add(failed(1, 'tampered', { ...login, detail: echo, evidence: [`added ${MARKUP}`, echo] }), 'b');
  report.add(failed(2, 'auth', { ...login, detail: echo + MARKUP }), 'b');
  html = report.page();

  const browser = await own(chromium.launch({ executablePath: findChrome(), args: [...SWITCHES] }));
  page = await browser.newPage({ viewport: { width: 360, height: 700 } });
  requests = [];
  page.on('request', (request) => requests.push(request.url()));
  await page.goto(pathToFileURL(file('report.html', html)).href);
});

it('loads nothing, holds no password, and fits a phone', async () => {
  expect(requests).toEqual([page.url()]);
  for (const secret of [PASSWORD, encodeURIComponent(PASSWORD), btoa(`ann:${PASSWORD}`)]) {
    expect(html).not.toContain(secret);
  }
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBeLessThanOrEqual(360);
});

it('keeps markup in a user name, an AS name, a group and the evidence as text', async () => {
  expect(await page.locator('img, #injected').count()).toBe(0);
  expect(await page.innerText('#proxies')).toContain(`http://${MARKUP}:***@192.0.2.1:900`);
  expect(await page.innerText('.charts')).toContain(`${MARKUP} (AS64500)`);
  expect(await page.innerText('#unsafe')).toContain(`added ${MARKUP}`);
  expect(await page.locator('#comparison thead th').allInnerTexts()).toEqual(['', MARKUP, 'b']);
});

it('compares the groups, and marks the better value', async () => {
  const row = (title) => page.locator('#comparison tr', { hasText: title });
  expect(await row('Working').locator('td').allInnerTexts()).toEqual(['2 (100%)', '1 (33%)']);
  expect(await row('Median latency').locator('.best').innerText()).toBe('80 ms');
  expect(await row('claimed country').locator('td').allInnerTexts()).toEqual(['–', '1 (100%)']);
});

it('sorts by value in both directions, with failed proxies and their causes last', async () => {
  const causes = [expect.stringMatching(/^tampered: /), expect.stringMatching(/^auth: /)];
  const titles = await page.locator('#proxies th').allInnerTexts();
  const latencies = page.locator(`#proxies td:nth-child(${titles.indexOf('Latency') + 1}), #proxies .cause`);
  await page.getByRole('button', { name: 'Latency' }).click();
  expect(await latencies.allInnerTexts()).toEqual(['80 ms', '900 ms', '12.0 s', ...causes]);
  await page.getByRole('button', { name: 'Latency' }).click();
  expect(await latencies.allInnerTexts()).toEqual(['12.0 s', '900 ms', '80 ms', ...causes]);
});

it('counts all of a long run, and lists its working proxies however late they come', () => {
  const report = new HtmlReport();
  for (let port = 1; port <= 3000; port++) report.add(failed(port, 'timeout'));
  report.add(working(4000));
  expect(report.page()).toMatch(/3,001 proxies[^]*1,001 of 3,001 are listed[^]*192\.0\.2\.1:4000/);
});
