import type { Failure, Phase } from '../../net/facts.js';
import type { Ending } from '../driver.js';

const errno = (code: string): Failure => ({ kind: 'errno', code });
const CLOSED: Failure = { kind: 'closed', bytes: 0 };

/** Chrome's errors, without their `net::ERR_`. The first match counts. */
const ERRORS: [RegExp, Phase, Failure | ((code: string) => Failure)][] = [
  [/^(PROXY_CONNECTION_FAILED|CONNECTION_(REFUSED|FAILED))$/, 'nothing', errno('ECONNREFUSED')],
  [/^ADDRESS_UNREACHABLE$/, 'nothing', errno('EHOSTUNREACH')],
  [/TIMED_OUT$/, 'nothing', errno('ETIMEDOUT')],
  [/^CONNECTION_(RESET|ABORTED)$/, 'tcp', errno('ECONNRESET')],
  // Chrome has one error for every way in which a SOCKS handshake can end. `Route.explain` finds the real cause.
  [/^(CONNECTION_CLOSED|SOCKET_NOT_CONNECTED|EMPTY_RESPONSE|SOCKS_.*|.*_TRUNCATED)$/, 'tcp', CLOSED],
  [/^(HTTP2_|CONTENT_LENGTH_MISMATCH|INCOMPLETE_CHUNKED)/, 'tcp', CLOSED],
  [
    /^(TUNNEL_CONNECTION_FAILED|PROXY_UNABLE_TO_CONNECT|TOO_MANY_RETRIES)|AUTH_(CREDENTIALS|UNSUPPORTED|REQUESTED|SCHEME)/,
    'greeting',
    { kind: 'connect-refused', response: null },
  ],
  [
    /^(CERT_(?!VERIFIER|DATABASE)|CERTIFICATE_TRANSPARENCY|SSL_PINNED_KEY|SSL_SERVER_CERT_BAD)/,
    'tunnel',
    (error) => ({ kind: 'bad-certificate', error, subject: null, issuer: null, fingerprint: null }),
  ],
  [/SSL_|^TLS/, 'tunnel', (code) => ({ kind: 'tls-error', code })],
  [/^INVALID_CHUNKED/, 'response', { kind: 'malformed', part: 'chunks' }],
  [/^(CONTENT_DECODING|ZSTD_)/, 'response', { kind: 'malformed', part: 'compression' }],
  [/^RESPONSE_HEADERS_(TOO_BIG|MULTIPLE_CONTENT_LENGTH)/, 'tcp', { kind: 'malformed', part: 'size' }],
  [
    /REDIRECT$|^(INVALID_(HTTP_)?RESPONSE|RESPONSE_HEADERS_|UNEXPECTED_PROXY_AUTH)/,
    'tcp',
    { kind: 'other-protocol', expected: 'HTTP', text: '' },
  ],
];

/** Translates an error such as `net::ERR_EMPTY_RESPONSE`. Null if it is not a known network error. */
export function endingOfError(text: string): Ending | null {
  const code = /net::ERR_(\w+)/.exec(text)?.[1] ?? '';
  const known = ERRORS.find(([pattern]) => pattern.test(code));
  if (!known) return null;
  const [, reached, end] = known;
  return { reached, end: typeof end === 'function' ? end(code.toLowerCase()) : end };
}
