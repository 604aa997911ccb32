import type { AlertSettings } from '../../settings/watch-list.js';

/** What an address is told. The format `json` sends it as it is. */
export interface Message {
  /** That of its event. A reminder and a trial have none. */
  id?: number;
  at: string;
  type: 'alert' | 'resolved' | 'blind' | 'test';
  group?: string;
  /** The first expectation that fails, and its figure in the same unit. */
  expect?: string;
  value?: number | null;
  reminder?: true;
  /** How long the outage has lasted. */
  outageSeconds?: number;
  text: string;
}

/** A message, under an id that stays the same however often it is sent. */
export interface Letter {
  id: string;
  message: Message;
}

export interface Post {
  /** To add to the address's query. */
  query?: Record<string, string>;
  headers?: Record<string, string>;
  /** An object is sent as JSON. */
  body: object | string;
}

export interface AlertFormat {
  post: (letter: Letter, address: Pick<AlertSettings, 'notify' | 'secret'>) => Post;
  /** The seconds to wait, for a service that names them in the body of its refusal. */
  retryAfter?: (refusal: Record<string, unknown>) => unknown;
}

/** Cuts a text so that it is at most `limit` long once each of its characters is escaped. */
export function fit(
  text: string,
  limit: number,
  escape = (char: string) => char,
  sizeOf = (piece: string) => piece.length,
): string {
  let [fitted, room] = ['', limit - sizeOf('…')];
  for (const char of text) {
    const piece = escape(char);
    if ((room -= sizeOf(piece)) < 0) return `${fitted}…`;
    fitted += piece;
  }
  return fitted;
}

/** A space of no width after an @ keeps the name behind it from being a mention. The @ of a masked login is none. */
export function withoutMentions(text: string): string {
  return text.replace(/(?<!\*\*\*)@(?=\w)/g, '@\u200b');
}
