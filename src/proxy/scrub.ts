import { LongInteger } from '../common/long-integers.js';
import { MASK } from './proxy.js';

/** Takes a password out of free text. Call it before the text is clipped, or the start of a password may survive. */
export type Scrub = (text: string) => string;

const URL_LOGIN = /(\/\/[^\s/:@]*:)[^\s/]+@/g;
/** Masking every "1" in a text would garble it, and give the password away. */
const MIN_SECRET_LENGTH = 4;

/** A proxy or a judge may echo the login: as it is, percent-encoded, escaped for JSON or HTML, or as a Basic header. */
export function scrubberFor({ user, pass }: { user?: unknown; pass?: unknown }): Scrub {
  const secret = textOf(pass);
  const spellings = secret === '' ? [] : spellingsOf(textOf(user), secret);
  return (text) => spellings.reduce((rest, one) => rest.replaceAll(one, MASK), text).replace(URL_LOGIN, `$1${MASK}@`);
}

/** Longest first, since one spelling may hold another. */
function spellingsOf(user: string, secret: string): string[] {
  const basic = Buffer.from(`${user}:${secret}`).toString('base64');
  const spellings = [basic, encodeURIComponent(basic), basic.replace(/=+$/, '')];
  if (secret.length >= MIN_SECRET_LENGTH) {
    const bytes = Buffer.from(secret);
    const encoded = encodeURIComponent(bytes.toString());
    spellings.push(
      secret,
      bytes.toString('latin1'),
      encoded,
      encoded.replace(/%[\dA-F]{2}/g, (escape) => escape.toLowerCase()),
      new URLSearchParams({ '': secret }).toString().slice(1),
      JSON.stringify(secret).slice(1, -1),
      secret.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;'),
    );
  }
  return [...new Set(spellings)].sort((a, b) => b.length - a.length);
}

/** Other clients may write a login as a number. */
function textOf(value: unknown): string {
  return typeof value === 'string' || typeof value === 'number' || value instanceof LongInteger ? String(value) : '';
}
