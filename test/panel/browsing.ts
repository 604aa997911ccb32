// A real Chrome on the panel's page. Any console error, alert or request to another origin fails the test.
import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { afterEach, beforeAll, expect } from 'vitest';
import { findChrome } from '../../src/browser/find-chrome.js';

/** A name for loopback that Chrome does not trust as it does localhost. */
export const PLAIN_HOST = 'panel.test';

/** Returns the function that opens a page. With `refusals`, the panel may answer with an error status. */
export function useBrowser(shared, own) {
  const troubles = [];
  let browser;
  beforeAll(async () => {
    const args = [`--host-resolver-rules=MAP ${PLAIN_HOST} 127.0.0.1`];
    browser = await shared.own(chromium.launch({ executablePath: findChrome(), args }));
  });
  afterEach(() => expect(troubles.splice(0)).toEqual([]));

  return async (url, { refusals = false, ...options } = {}) => {
    const page = await (await own(browser.newContext(options))).newPage();
    page.setDefaultTimeout(60_000);
    page.on('console', (message) => {
      const isExpected = refusals && message.text().startsWith('Failed to load resource');
      if (message.type() === 'error' && !isExpected) troubles.push(message.text());
    });
    page.on('pageerror', (error) => troubles.push(error.message));
    page.on('dialog', (dialog) => (troubles.push('an alert'), dialog.dismiss()));
    page.on('request', (request) => {
      const { protocol, origin } = new URL(request.url());
      if (!/^(data|blob):/.test(protocol) && origin !== new URL(url).origin) troubles.push(request.url());
    });
    await page.goto(url);
    return page;
  };
}

export const textOf = (locator) => expect.poll(() => locator.innerText());
export const button = (within, name) => within.getByRole('button', { name, exact: true });
export const region = (page, name) => page.getByRole('region', { name, exact: true });
export const visit = (page, name) =>
  page.getByRole('navigation', { name: 'Views' }).getByRole('link', { name }).click();
export const rowsOf = (page) => expect.poll(() => page.locator('.proxies tbody tr').allInnerTexts());

export async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent('download'), page.getByRole('link', { name }).click()]);
  return readFileSync(await download.path(), 'utf8');
}

/** The texts of those of these elements that reach beyond the window, or beyond a box that hides or scrolls the rest. */
export function cutOff(locator) {
  return locator.evaluateAll((all) =>
    all.flatMap((element) => {
      const { getComputedStyle, innerWidth } = element.ownerDocument.defaultView;
      let edge = innerWidth;
      for (let box = element.parentElement; box; box = box.parentElement) {
        if (getComputedStyle(box).overflowX !== 'visible') edge = Math.min(edge, box.getBoundingClientRect().right);
      }
      return element.getBoundingClientRect().right > edge + 1 ? element.textContent : [];
    }),
  );
}
