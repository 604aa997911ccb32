import type { BrowserDriver, DriverOptions } from './driver.js';

export type { BrowserDriver, DriverOptions, Fetched, Page, Visit } from './driver.js';
export { findChrome } from './find-chrome.js';
export { countGridSlots, listGridSessions, type GridSession, type GridStatus } from './grid/grid-status.js';

/** Loads only the driver that is needed: Playwright is slow to load. */
export async function createBrowserDriver(options: DriverOptions): Promise<BrowserDriver> {
  if (options.grid) {
    const { GridDriver } = await import('./grid/grid-driver.js');
    return new GridDriver({ ...options, grid: options.grid });
  }
  const { LocalDriver } = await import('./local/local-driver.js');
  return new LocalDriver(options);
}
