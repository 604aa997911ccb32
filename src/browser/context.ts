import type { Browser, BrowserContextOptions, CDPSession } from 'playwright-core';
import { messageOf } from '../common/errors.js';
import { chromeInTime, unlessAborted } from './waiting.js';

/** A blank page. The signal aborts when the visit is called off, or when the page crashes or closes. */
export interface Tab {
  cdp: CDPSession;
  signal: AbortSignal;
}

/** Runs `use` on a blank page in a context of its own, which shares no cookie, cache, login or connection. */
export async function inContext<T>(
  browser: Browser,
  settings: BrowserContextOptions,
  signal: AbortSignal,
  use: (tab: Tab) => Promise<T>,
): Promise<T> {
  const opening = browser.newContext({ ...settings, viewport: null, acceptDownloads: false });
  const context = await chromeInTime('opening a context', opening);
  const ended = new AbortController();
  const lose = () => ended.abort(chromeLost());
  const callOff = () => ended.abort(signal.reason);
  signal.addEventListener('abort', callOff);
  let outcome: T;
  try {
    signal.throwIfAborted();
    const page = await chromeInTime('opening a page', context.newPage());
    page.on('crash', lose).on('close', lose);
    const cdp = await chromeInTime('attaching to the page', context.newCDPSession(page));
    outcome = await unlessAborted(use({ cdp, signal: ended.signal }), ended.signal);
  } finally {
    signal.removeEventListener('abort', callOff);
    await chromeInTime('closing a context', context.close());
  }
  // What a page seems to show while Chrome is stuck or dying is not the proxy's doing.
  if (!browser.isConnected()) throw chromeLost();
  return outcome;
}

/** Playwright appends its call log to every message. */
export function firstLine(error: unknown): string {
  return messageOf(error).split('\n', 1).join('');
}

function chromeLost(): Error {
  return new Error('Chrome went away during the visit');
}
