import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { inTime } from './waiting.js';

const CHROME_WAIT_MS = 30_000;

/** Runs `use` on a blank page in a context of its own, which shares no cookie, cache, login or connection. */
export async function inContext<T>(
  browser: Browser,
  settings: BrowserContextOptions,
  use: (page: Page) => Promise<T>,
): Promise<T> {
  const opening = browser.newContext({ ...settings, viewport: null, acceptDownloads: false });
  const context = await inTime(CHROME_WAIT_MS, 'opening a context', opening);
  let outcome: T;
  try {
    outcome = await use(await inTime(CHROME_WAIT_MS, 'opening a page', context.newPage()));
  } finally {
    await inTime(CHROME_WAIT_MS, 'closing a context', context.close());
  }
  // What a page seems to show while Chrome is stuck or dying is not the proxy's doing.
  if (!browser.isConnected()) throw new Error('Chrome went away during the visit');
  return outcome;
}
