import type { Page } from 'playwright-core';
import type { PageFailure, Sighting, Visit } from '../driver.js';
import { inTime, unlessAborted } from '../waiting.js';
import { failureOf, PageError } from './failures.js';
import { Gate, type LoginSource } from './gate.js';
import { observe } from './in-page.js';
import { testWebrtc } from './webrtc.js';

const CHROME_WAIT_MS = 30_000;

/** Loads the judge in a blank page that already has its proxy and zone. Both drivers run this. */
export async function probe(page: Page, visit: Visit, login: LoginSource): Promise<Sighting | PageFailure> {
  const failed = new AbortController();
  const cdp = await inTime(CHROME_WAIT_MS, 'attaching to the page', page.context().newCDPSession(page));
  const gate = new Gate(cdp, visit, login, (error) => failed.abort(error));
  await inTime(CHROME_WAIT_MS, 'preparing the page', gate.open());

  const late = new PageError('timeout', `Chrome did not get the page within ${visit.timeoutMs / 1000} s`);
  const timer = setTimeout(() => failed.abort(late), visit.timeoutMs);
  let seen;
  try {
    const loading = page.goto(visit.url, { timeout: 0 }).then(() => page.evaluate(observe));
    seen = await unlessAborted(loading, failed.signal);
  } catch (error) {
    return failureOf(error);
  } finally {
    clearTimeout(timer);
  }

  return {
    loaded: true,
    ...seen,
    ...(visit.testPage ? {} : { reply: gate.document, parts: null }),
    webrtcAddresses: visit.stun && (await testWebrtc(page, visit.stun)).addresses,
  };
}
