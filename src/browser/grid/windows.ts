import type { Browser, CDPSession } from 'playwright-core';
import { evaluate } from '../page/evaluate.js';
import { readScreen, setTitle } from '../page/in-page.js';
import { tileOf, type Bounds, type Slot } from './tiles.js';

/** Places a session's windows on the node's screen, and shows in a title which proxy it is checking. */
export class Windows {
  private constructor(
    /** The window that Chrome started with. It loads nothing, and lies under those of the visits. */
    private readonly first: CDPSession,
    private readonly tile: Bounds,
  ) {}

  static async arrange(browser: Browser, slot: Slot): Promise<Windows> {
    const [context] = browser.contexts();
    if (!context) throw new Error("the grid's Chrome has no window");
    const first = await context.newCDPSession(context.pages()[0] ?? (await context.waitForEvent('page')));
    const windows = new Windows(first, tileOf(slot, await evaluate(first, readScreen)));
    await windows.place(first);
    return windows;
  }

  async place(page: CDPSession): Promise<void> {
    const { windowId } = await page.send('Browser.getWindowForTarget');
    await page.send('Browser.setWindowBounds', { windowId, bounds: this.tile });
  }

  /** A session's capabilities cannot change, but any client of the grid can read its first window's title. */
  setTitle(title: string): Promise<void> {
    return evaluate(this.first, setTitle, title);
  }
}
