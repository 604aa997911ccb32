import { unescape } from 'node:querystring';
import type { Scheme } from '../../proxy/proxy.js';
import type { Guess, Problem } from '../entry.js';
import type { Parts } from './address.js';
import { decodeBase64, splitLogin, unsupportedProtocol } from './words.js';

export const TELEGRAM_LINK = /^(?:tg:\/\/|https?:\/\/(?:t|telegram)\.me\/)(socks|proxy)\/?\?([^#]*)/i;

/** The parts of a link that sets a proxy in Telegram. Null for any other text. */
export function splitTelegramLink(text: string): Parts | Problem | null {
  const [, kind, query = ''] = TELEGRAM_LINK.exec(text) ?? [];
  if (kind === undefined) return null;
  if (kind.toLowerCase() === 'proxy') return unsupportedProtocol('mtproto');

  const fields = new URLSearchParams(query.replaceAll('+', '%2B'));
  const field = (name: string) => fields.get(name) ?? '';
  return { scheme: 'socks5', host: field('server'), port: field('port'), user: field('user'), pass: field('pass') };
}

/** Phone apps share a proxy as `socks://BASE64?remarks=name`. Any other text after `//` comes back as it is. */
export function unwrapSharedProxy(body: string): string {
  const [, encoded, label = ''] = /^([\w+/=-]{12,})([#?].*)?$/.exec(body) ?? [];
  const decoded = encoded === undefined ? null : decodeBase64(encoded);
  if (decoded === null || !/:\d+$/.test(decoded)) return body;
  // What was encoded has no percent escapes, but the caller decodes them.
  return decoded.replaceAll('%', '%25') + label;
}

/**
 * The same apps write `socks://BASE64@host:port`, where the user name stands for `user:pass`. After any other scheme
 * it could be an API key, so it must decode to something very like a login.
 */
export function guessBase64Login(user: string, scheme: Scheme | null): Guess | undefined {
  const login = decodeBase64(user);
  if (!login?.includes(':') || (scheme && !/^(?::|[\w.@+-]{2,}:[ -~]{2,})$/.test(login))) return undefined;
  const [name, pass] = splitLogin(login);
  return {
    pattern: 'base64 login',
    strength: 'strong',
    reading: { user: name || null, pass: pass || null },
    ifRejected: 'the user name may be a login in base64, but was kept. If it is one, write user:pass in its place',
  };
}

/** The name that follows a URL as `#name` or `?remarks=name`. */
export function labelOf(tail: string): string {
  return unescape(/(?:#|remarks?=)(.*)/.exec(tail)?.[1] ?? '');
}
