import { createHmac } from 'node:crypto';

/*
 * Our judge signs each reply with a key that belongs to a session. A direct request gets a new session and its key.
 * A proxy sees the session's name but cannot get its key, so it cannot forge or edit a reply.
 */

/** Holds `<session>.<key>`, on a reply to a request that named no session. */
export const SESSION_HEADER = 'x-proxybus-session';
/** The caller's address, on replies whose body must be the same for everyone. */
export const EXIT_HEADER = 'x-proxybus-exit';

const SIGNED = /^(\{.*),"signature":"([\da-f]{32})"\}\n$/s;

export function digest(key: string, text: string): string {
  return createHmac('sha256', key).update(text).digest('hex').slice(0, 32);
}

export function signedJson(fields: object, key: string): string {
  const open = JSON.stringify(fields).slice(0, -1);
  return `${open},"signature":"${digest(key, open)}"}\n`;
}

export function isSigned(body: string, key: string): boolean {
  const match = SIGNED.exec(body);
  return match?.[1] !== undefined && digest(key, match[1]) === match[2];
}
