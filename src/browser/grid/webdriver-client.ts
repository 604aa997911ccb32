import { codeOf, messageOf } from '../../common/errors.js';
import { isRecord, parseObject } from '../../common/json.js';
import { clip, printable } from '../../common/text.js';

export const TOKEN_CHALLENGE = 'Basic realm="proxybus"';
const ANSWER_MS = 15_000;

/** The grid is unreachable or full. Both are temporary, so the caller waits. */
export class GridBusy extends Error {
  override name = 'GridBusy';
}

/** A grid that `up --share` has opened wants its token. */
export class GridLocked extends Error {
  override name = 'GridLocked';

  constructor(wasTokenSent: boolean) {
    super(
      `it ${wasTokenSent ? 'refuses this token' : 'asks for a token'}: set PROXYBUS_TOKEN to the one that its \`up\` has`,
    );
  }
}

/** WebDriver's HTTP protocol. A login in the URL travels as a header and stays out of messages. */
export class GridClient {
  readonly url: string;
  readonly headers: Record<string, string> = {};

  /** `token` is sent only to a grid of ours, which asks for it by name. */
  constructor(
    gridUrl: string,
    private readonly token?: string,
  ) {
    const { origin, pathname, username, password } = new URL(gridUrl);
    this.url = origin + pathname.replace(/\/+$/, '');
    if (!username && !password) return;
    const login = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
    this.headers.authorization = basic(login);
  }

  /** The `value` of the grid's answer. */
  async call(method: string, path: string, body?: object, signal = AbortSignal.timeout(ANSWER_MS)): Promise<unknown> {
    const headers: Record<string, string> = { ...this.headers, 'content-type': 'application/json; charset=utf-8' };
    let status, text, challenge;
    try {
      const response = await fetch(this.url + path, { method, headers, body: JSON.stringify(body), signal });
      [status, text, challenge] = [response.status, await response.text(), response.headers.get('www-authenticate')];
    } catch (error) {
      const cause = error instanceof Error ? (error.cause ?? error) : error;
      throw new GridBusy(codeOf(cause) ?? messageOf(cause), { cause });
    }

    if (status === 401 && challenge === TOKEN_CHALLENGE) {
      if (headers.authorization !== undefined || this.token === undefined)
        throw new GridLocked(headers.authorization !== undefined);
      this.headers.authorization = basic(`proxybus:${this.token}`);
      return this.call(method, path, body, signal);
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

function basic(login: string): string {
  return `Basic ${Buffer.from(login).toString('base64')}`;
}
