import { messageOf } from '../../common/errors.js';
import type { PageFailure } from '../driver.js';

type Reason = PageFailure['reason'];

/** The page did not arrive, and Chrome is not to blame. */
export class PageError extends Error {
  override name = 'PageError';

  constructor(
    readonly reason: Reason,
    detail: string,
  ) {
    super(detail);
  }
}

// The first match counts. An error that is not listed is taken as ours, so that no proxy is blamed for it.
const NET_ERRORS: [RegExp, Reason][] = [
  [/^(PROXY_CONNECTION_FAILED|CONNECTION_(REFUSED|FAILED)|ADDRESS_UNREACHABLE)$/, 'refused'],
  [/TIMED_OUT$/, 'timeout'],
  [/AUTH_(CREDENTIALS|UNSUPPORTED|REQUESTED|SCHEME)|^TOO_MANY_RETRIES$/, 'auth'],
  [/^(TUNNEL_CONNECTION_FAILED|SOCKS_|PROXY_UNABLE_TO_CONNECT)/, 'denied'],
  [/^(CERT_(?!VERIFIER|DATABASE)|SSL_PINNED_KEY)/, 'tls-intercepted'],
  [/SSL_|^TLS/, 'tls'],
  [/^(CONNECTION_|SOCKET_NOT_CONNECTED|EMPTY_RESPONSE|HTTP2_|INCOMPLETE_CHUNKED|CONTENT_LENGTH|.*TRUNCATED)/, 'reset'],
  [/REDIRECT|^(INVALID_(HTTP_)?RESPONSE|INVALID_CHUNKED|RESPONSE_HEADERS_|CONTENT_DECODING)/, 'tampered'],
];

/** The failure that `error` stands for. Throws it again if it is our own. */
export function failureOf(error: unknown): PageFailure {
  if (error instanceof PageError) return { loaded: false, reason: error.reason, detail: error.message };
  const code = /net::ERR_(\w+)/.exec(messageOf(error))?.[1] ?? '';
  const reason = NET_ERRORS.find(([pattern]) => pattern.test(code))?.[1];
  if (!reason) throw new Error(`Chrome failed: ${firstLine(error)}`, { cause: error });
  return { loaded: false, reason, detail: `Chrome reported ERR_${code}` };
}

/** Playwright appends its call log to every message. */
export function firstLine(error: unknown): string {
  return messageOf(error).split('\n', 1).join('');
}
