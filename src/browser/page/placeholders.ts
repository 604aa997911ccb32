// The only bytes that Chrome is ever given to show or run. Each takes the place of what really arrived.

import type { Resource } from '../driver.js';

// The icon keeps Chrome from asking the judge for one. The page has no text, since drawing it would slow every visit.
const DOCUMENT = '<!doctype html><title>proxybus</title><link rel="icon" href="data:,">';

const TRANSPARENT_PIXEL = 'R0lGODlhAQABAIAAAAAAAAAAACH5BAEAAAAALAAAAAABAAEAAAICRAEAOw==';

/** Each body is in base64, as the DevTools protocol wants it. */
export const PLACEHOLDERS: Record<Resource, { type: string; body: string }> = {
  document: { type: 'text/html; charset=utf-8', body: btoa(DOCUMENT) },
  reply: { type: 'text/plain', body: '' },
  style: { type: 'text/css', body: '' },
  script: { type: 'text/javascript', body: '' },
  image: { type: 'image/gif', body: TRANSPARENT_PIXEL },
};
