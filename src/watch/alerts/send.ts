import { parseObject } from '../../common/json.js';
import { describeFetchError, retryAfterMs, withoutLogin } from '../../common/web.js';
import type { AlertSettings } from '../../settings/watch-list.js';
import { discord } from './formats/discord.js';
import { json } from './formats/json.js';
import { ntfy } from './formats/ntfy.js';
import { slack } from './formats/slack.js';
import { telegram } from './formats/telegram.js';
import type { AlertFormat, Letter } from './message.js';

export interface Undelivered {
  /** It quotes neither the address nor the answer, which may repeat the address. */
  error: string;
  waitMs?: number;
}

const FORMATS: Record<AlertSettings['format'], AlertFormat> = { json, slack, discord, telegram, ntfy };
const TIMEOUT_MS = 10_000;

/** Makes one attempt. Null if the message was delivered. */
export async function send(letter: Letter, address: AlertSettings): Promise<Undelivered | null> {
  const format = FORMATS[address.format];
  const { query = {}, headers, body } = format.post(letter, address);
  const { url, headers: login } = withoutLogin(address.notify);
  for (const [name, value] of Object.entries(query)) url.searchParams.set(name, value);
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await fetch(url, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...login, ...headers },
      body: typeof body === 'string' ? body : JSON.stringify(body),
      // A message goes to the address that the user named, and nowhere else.
      redirect: 'manual',
      signal,
    });
    const refusal = response.status === 429 ? parseObject(await response.text()) : null;
    if (!response.bodyUsed) await response.body?.cancel().catch(() => undefined);
    if (response.ok) return null;
    const waitMs =
      retryAfterMs(refusal && format.retryAfter?.(refusal)) ?? retryAfterMs(response.headers.get('retry-after'));
    return { error: `it answered with status ${response.status}`, waitMs };
  } catch (error) {
    return { error: signal.aborted ? `no answer within ${TIMEOUT_MS / 1000} s` : describeFetchError(error) };
  }
}
