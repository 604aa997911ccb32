import { codeOf, messageOf } from '../../common/errors.js';
import { isRecord, parseObject } from '../../common/json.js';
import { clip, printable } from '../../common/text.js';

const ANSWER_MS = 15_000;

/** The grid is unreachable or full. Both are temporary, so the caller waits. */
export class GridBusy extends Error {
  override name = 'GridBusy';
}

/** WebDriver's HTTP protocol. A login in the URL travels as a header and stays out of messages. */
export class GridClient {
  readonly url: string;
  readonly headers: Record<string, string> = {};

  constructor(gridUrl: string) {
    const { origin, pathname, username, password } = new URL(gridUrl);
    this.url = origin + pathname.replace(/\/+$/, '');
    if (!username && !password) return;
    const login = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
    this.headers.authorization = `Basic ${Buffer.from(login).toString('base64')}`;
  }

  /** The `value` of the grid's answer. */
  async call(method: string, path: string, body?: object, signal = AbortSignal.timeout(ANSWER_MS)): Promise<unknown> {
    const headers = { ...this.headers, 'content-type': 'application/json; charset=utf-8' };
    let status, text;
    try {
      const response = await fetch(this.url + path, { method, headers, body: JSON.stringify(body), signal });
      [status, text] = [response.status, await response.text()];
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error;
      throw new GridBusy(codeOf(cause) ?? messageOf(cause), { cause });
    }

    const value = parseObject(text)?.value;
    if (status === 200) return value;
    const said = isRecord(value) && typeof value.message === 'string' ? value.message : `HTTP ${status}`;
    const message = clip(printable(said.replace(/\s*(Host|Build) info:.*/s, '').replace(/\s+/g, ' ')), 300);
    throw status > 500 || /request timed out/i.test(said) ? new GridBusy(message) : new Error(message);
  }

  /** Never rejects: a session that cannot be ended now is ended by the grid's own timeout. */
  async endSession(id: string): Promise<void> {
    await this.call('DELETE', `/session/${encodeURIComponent(id)}`).catch(() => undefined);
  }
}
