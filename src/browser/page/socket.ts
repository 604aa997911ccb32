import type { CDPSession } from 'playwright-core';
import { CHROME_WAIT_MS, withChromeDeadline } from '../waiting.js';
import { evaluate } from './evaluate.js';
import { echo } from './in-page.js';

// WebSocket messages bypass the gate and its size limit. A rate limit keeps an endless one from filling our memory.
const MAX_BYTES_PER_SECOND = 1024 * 1024;
const UNLIMITED = -1;

export interface SocketTry {
  echoed: boolean;
  /** False if it was still open or opening when the wait was over. */
  closed: boolean;
}

/** Opens a WebSocket from the page, and sends a word through it. */
export async function trySocket(cdp: CDPSession, url: string, waitMs: number): Promise<SocketTry> {
  await limitDownloads(cdp, MAX_BYTES_PER_SECOND);
  const echoing = evaluate(cdp, echo, { url: url.replace(/^http/, 'ws'), waitMs });
  const outcome = await withChromeDeadline('the WebSocket test', echoing, waitMs + CHROME_WAIT_MS);
  if (outcome.closed) await limitDownloads(cdp, UNLIMITED);
  return outcome;
}

function limitDownloads(cdp: CDPSession, downloadThroughput: number): Promise<unknown> {
  const conditions = { offline: false, latency: 0, downloadThroughput, uploadThroughput: UNLIMITED };
  return withChromeDeadline('limiting downloads', cdp.send('Network.emulateNetworkConditions', conditions));
}
