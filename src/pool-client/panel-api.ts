import { codeOf, messageOf, UsageError } from '../common/errors.js';
import { isRecord } from '../common/json.js';
import type { Result } from '../result/result.js';

export interface PoolClientOptions {
  /** The panel's address. Default `http://127.0.0.1:8080`. */
  url?: string;
  token?: string;
}

/** `proxy` is the URL to use, with its password. */
export type PoolProxy = Result & { id: number };

export interface Rest {
  /** Such as `10m`. */
  for: string;
}

/** `status` is 404 if no proxy matches, 409 if all are taken, 410 for a lease that is lost, and null if the panel is silent. */
export class PoolError extends Error {
  override name = 'PoolError';

  constructor(
    message: string,
    readonly status: number | null,
  ) {
    super(message);
  }
}

const DEADLINE_MS = 30_000;

export class PanelApi {
  readonly #base: URL;
  readonly #headers: Record<string, string>;

  constructor({ url = 'http://127.0.0.1:8080', token }: PoolClientOptions) {
    const base = URL.parse(`${url.replace(/\/+$/, '')}/api/`);
    if (!base?.protocol.startsWith('http') || base.username || base.password)
      throw new UsageError("`url` must be the panel's http:// or https:// address, with no login");
    if (token !== undefined && /\p{Cc}/u.test(token)) throw new UsageError('`token` holds a line break or the like');
    this.#base = base;
    // A header's value is sent as Latin-1, and the panel reads those bytes as UTF-8.
    this.#headers = token === undefined ? {} : { authorization: `Bearer ${Buffer.from(token).toString('latin1')}` };
  }

  async call<T>(method: string, path: string, query: object = {}, deadlineMs = DEADLINE_MS): Promise<T> {
    const url = new URL(path, this.#base);
    for (const [name, value] of Object.entries(query))
      if (value !== undefined) url.searchParams.set(name, String(value));
    const signal = AbortSignal.timeout(Math.ceil(Math.min(deadlineMs, DEADLINE_MS)));
    const response = await fetch(url, { method, headers: this.#headers, signal }).catch((error: unknown) => {
      const cause = codeOf((error as Error).cause) ?? messageOf(error);
      throw new PoolError(
        `no panel at ${url.origin} (${cause}): start one with \`proxybus up\`, or pass \`url\``,
        null,
      );
    });
    const answer: unknown = await response.json().catch(() => null);
    if (response.ok && isRecord(answer)) return answer as T;
    const said = isRecord(answer) && typeof answer.error === 'string' ? answer.error : undefined;
    throw new PoolError(said ?? `${url.origin} answered ${response.status}, and not as a panel does`, response.status);
  }
}
