import type { BrowserDriver, DriverOptions } from './driver.js';

export type { BrowserDriver, DriverOptions, PageFailure, Sighting, Visit } from './driver.js';
export { findChrome } from './find-chrome.js';

/** Loads only the driver that is needed: Playwright is slow to load. */
export async function createBrowserDriver(options: DriverOptions): Promise<BrowserDriver> {
  const { LocalDriver } = await import('./local/driver.js');
  return new LocalDriver(options);
}
