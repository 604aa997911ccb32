import { formatEndpoint } from '../common/endpoint.js';

/** `https` is HTTP over TLS to the proxy itself. */
export const SCHEMES = ['http', 'https', 'socks4', 'socks5'] as const;
export type Scheme = (typeof SCHEMES)[number];

/** With these in its URL, a client leaves name look-ups to the proxy. They are checked as `socks4` and `socks5`. */
export const SCHEME_VARIANTS = ['socks4a', 'socks5h'] as const;
export type SchemeVariant = (typeof SCHEME_VARIANTS)[number];

export interface Proxy {
  /** Null when the list names none: then the protocol is detected. */
  scheme: Scheme | null;
  /** A lower-case name, or an address in canonical form and without brackets. */
  host: string;
  port: number;
  user: string | null;
  pass: string | null;
  /** The country that the list named, as an ISO code. It is no part of the proxy's identity. */
  claimedCountry?: string | null;
  /** The name or note that the list gave it. */
  label?: string | null;
  /** How the list spelled the scheme, if URLs must keep that. It is no part of the proxy's identity. */
  listedAs?: SchemeVariant;
  /** The vantage that it was sent to. Its checks from there are kept apart from all others. */
  sentTo?: string;
}

export const MASK = '***';

/** The protocol that a list means by a word such as `SOCKS5h`. */
export function schemeNamed(word: string): Scheme | null {
  const name = word.toLowerCase().replace(/^(socks5)h$|^(socks4)a$/, '$1$2');
  return SCHEMES.find((scheme) => scheme === name) ?? null;
}

/** The variant of a scheme that one of these words names. */
export function variantIn(words: readonly string[]): SchemeVariant | undefined {
  return SCHEME_VARIANTS.find((variant) => words.some((word) => word.toLowerCase() === variant));
}

/**
 * The proxy as one line that reads back equal. Without a scheme that is `user:pass@host:port`, with `//` in front
 * if the login needs percent escapes, since those are decoded in URLs only.
 */
export function proxyUrl(proxy: Proxy): string {
  const { scheme, user, pass } = proxy;
  const prefix = prefixOf(proxy);
  if (user === null && pass === null) return prefix + formatEndpoint(proxy);

  const login = escapeLogin(user ?? '') + (pass === null ? '' : `:${escapeLogin(pass)}`);
  const needsUrl = !scheme && !/^[a-z][\w~-]*:[\w~-]*[a-z][\w~-]*$/i.test(login);
  return `${needsUrl ? '//' : prefix}${login}@${formatEndpoint(proxy)}`;
}

/** The proxy for logs, errors and pages: without its password. */
export function maskedUrl(proxy: Proxy): string {
  const login = proxy.user === null ? '' : escapeLogin(proxy.user);
  const secret = proxy.pass === null ? '' : `:${MASK}`;
  return `${prefixOf(proxy)}${login}${secret}${login || secret ? '@' : ''}${formatEndpoint(proxy)}`;
}

/** Equal for the same proxy. It holds the password, so hash it before it is stored or shown. */
export function proxyKey({ scheme, host, port, user, pass, sentTo }: Proxy): string {
  const address = `${sentTo ? `${sentTo}: ` : ''}${scheme ?? ''} ${host} ${port}`;
  return user === null && pass === null ? address : `${address} ${JSON.stringify([user, pass])}`;
}

function prefixOf({ scheme, listedAs }: Proxy): string {
  return scheme ? `${listedAs?.startsWith(scheme) ? listedAs : scheme}://` : '';
}

function escapeLogin(text: string): string {
  // The round trip through UTF-8 replaces lone surrogates, on which encodeURIComponent throws.
  return encodeURIComponent(Buffer.from(text).toString());
}
