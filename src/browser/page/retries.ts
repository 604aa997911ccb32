import type { Ending } from '../driver.js';

// Some proxies drop several connections in a row, and trying again after a drop is cheap.
export const TRIES_AFTER_A_DROP = 4;
const FIRST_PAUSE_MS = 100;
const GATEWAY_ERRORS = [502, 503, 504];
// What proxies answer to one connection too many.
const LIMIT_STATUSES = [403, 429, 453];

/** How many tries in all a request gets if it keeps ending in this way. */
export function triesFor({ end }: Ending): number {
  switch (end.kind) {
    case 'errno':
      return end.code === 'ECONNRESET' || end.code === 'EPIPE' ? TRIES_AFTER_A_DROP : 2;
    case 'closed':
      return end.bytes === 0 ? TRIES_AFTER_A_DROP : 2;
    case 'deadline':
    case 'tls-error':
      return 2;
    // A refusal may mean that the proxy still counts our last connection. A refused login is never sent again.
    case 'connect-refused':
      return end.response?.status === 407 || end.response?.status === 401 ? 1 : 2;
    case 'socks':
      return end.step === 'request' ? 2 : 1;
    case 'response':
      return GATEWAY_ERRORS.includes(end.status) || LIMIT_STATUSES.includes(end.status) ? 2 : 1;
    default:
      return 1;
  }
}

/** The pause after this many tries, in which the proxy can notice that our last connection is gone. */
export function pauseMsAfter(tries: number): number {
  return FIRST_PAUSE_MS * 2 ** (tries - 1);
}
