// What PROXYBUS_SECRET can do: encrypt a text, and key a digest. It comes from the environment alone, so no file holds it.
import { SetupError } from './errors.js';

export const SECRET_VARIABLE = 'PROXYBUS_SECRET';

/** Something is sealed, and the secret is missing or another. Nothing is wrong with the data. */
export class SecretError extends SetupError {
  constructor(what: string) {
    const cause = currentSecret()
      ? `with another ${SECRET_VARIABLE} than this one`
      : `and ${SECRET_VARIABLE} is not set`;
    super(`${what} is sealed${currentSecret() ? '' : ','} ${cause}: set it to the secret that sealed it`);
  }
}

const [IV_BYTES, TAG_BYTES, KEY_BYTES] = [12, 16, 32];
/** These are a part of the format. The salt is fixed, since every machine must get the same keys from the secret alone. */
const STRETCHING = { salt: 'proxybus secret 1', options: { N: 2 ** 15, maxmem: 2 ** 26 } };

const crypto = () => process.getBuiltinModule('node:crypto');
let latest: { text: string; secret: Secret } | undefined;

/** Null if none is set. */
export function currentSecret(): Secret | null {
  const text = process.env[SECRET_VARIABLE];
  if (!text) return null;
  if (latest?.text !== text) latest = { text, secret: new Secret(text) };
  return latest.secret;
}

/** A digest of something with a password in it, made so that the password cannot be guessed from it without the secret. */
export function keyed(digest: Buffer): Buffer {
  return currentSecret()?.keyed(digest) ?? digest;
}

export class Secret {
  /** Tells one secret from another. */
  readonly id: string;
  readonly #keys: Record<'cipher' | 'nonce' | 'digest', Buffer>;

  constructor(text: string) {
    const bytes = crypto().scryptSync(text, STRETCHING.salt, 4 * KEY_BYTES, STRETCHING.options);
    const key = (index: number) => bytes.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES);
    this.#keys = { cipher: key(0), nonce: key(1), digest: key(2) };
    this.id = key(3).toString('hex', 0, 6);
  }

  keyed(digest: Buffer): Buffer {
    return crypto().createHmac('sha256', this.#keys.digest).update(digest).digest().subarray(0, digest.length);
  }

  /** AES-256-GCM. It opens only with the same `context`. The nonce comes from the content, so equal jobs stay equal. */
  seal(text: string, context: string): string {
    const nonce = crypto()
      .createHmac('sha256', this.#keys.nonce)
      .update(JSON.stringify([context, text]))
      .digest()
      .subarray(0, IV_BYTES);
    const cipher = crypto().createCipheriv('aes-256-gcm', this.#keys.cipher, nonce).setAAD(Buffer.from(context));
    const encrypted = Buffer.concat([cipher.update(text), cipher.final()]);
    return `${this.id}.${Buffer.concat([nonce, cipher.getAuthTag(), encrypted]).toString('base64url')}`;
  }

  hasSealed(sealed: string): boolean {
    return sealed.startsWith(`${this.id}.`);
  }

  /** Null if it or its context was changed. */
  open(sealed: string, context: string): string | null {
    const bytes = Buffer.from(sealed.slice(this.id.length + 1), 'base64url');
    try {
      const cipher = crypto().createDecipheriv('aes-256-gcm', this.#keys.cipher, bytes.subarray(0, IV_BYTES), {
        authTagLength: TAG_BYTES,
      });
      cipher.setAAD(Buffer.from(context)).setAuthTag(bytes.subarray(IV_BYTES, IV_BYTES + TAG_BYTES));
      return Buffer.concat([cipher.update(bytes.subarray(IV_BYTES + TAG_BYTES)), cipher.final()]).toString();
    } catch {
      return null;
    }
  }
}
