import type { Browser, BrowserContextOptions, CDPSession } from 'playwright-core';
import { messageOf } from '../common/errors.js';
import { withChromeDeadline, unlessAborted } from './waiting.js';

/** A blank page. The signal aborts when the visit is cancelled, or when the page crashes or closes. */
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
  const context = await withChromeDeadline('opening a context', opening);
  const ended = new AbortController();
  const onLost = () => ended.abort(chromeLost());
  const onCancel = () => ended.abort(signal.reason);
  signal.addEventListener('abort', onCancel);
  let outcome: T;
  try {
    signal.throwIfAborted();
    const page = await withChromeDeadline('opening a page', context.newPage());
    page.on('crash', onLost).on('close', onLost);
    const cdp = await withChromeDeadline('attaching to the page', context.newCDPSession(page));
    outcome = await unlessAborted(use({ cdp, signal: ended.signal }), ended.signal);
  } finally {
    signal.removeEventListener('abort', onCancel);
    await withChromeDeadline('closing a context', context.close());
  }
  // Requests fail while Chrome is crashing. Those failures must not be blamed on the proxy.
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
