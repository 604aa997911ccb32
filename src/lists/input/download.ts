import { unescape } from 'node:querystring';
import { codeOf, UsageError } from '../../common/errors.js';
import { LIMITS, megabytes } from '../limits.js';

/** Fetches a whole list at once: a server would not wait while its proxies are checked. */
export async function download(
  location: string,
  signal?: AbortSignal,
  timeoutMs: number = LIMITS.downloadMs,
): Promise<{ name: string; body: Buffer }> {
  if (!URL.canParse(location)) throw new UsageError('the URL of a list is not valid');
  const url = new URL(location);
  const name = publicName(url);

  const login = Buffer.from(`${unescape(url.username)}:${unescape(url.password)}`).toString('base64');
  const headers = url.username || url.password ? { authorization: `Basic ${login}` } : undefined;
  url.username = url.password = '';

  const deadline = AbortSignal.timeout(timeoutMs);
  try {
    const response = await fetch(url, { headers, signal: signal ? AbortSignal.any([signal, deadline]) : deadline });
    return { name, body: await readBody(response) };
  } catch (error) {
    signal?.throwIfAborted();
    const cause = deadline.aborted ? `not finished after ${timeoutMs / 1000} s` : describeFailure(error);
    const mayBeProxy = url.port !== '' && url.pathname + url.search === '/';
    const hint = mayBeProxy ? '; if this is a proxy, write it without the last slash' : '';
    throw new UsageError(`cannot download ${name}: ${cause}${hint}`);
  }
}

/** Providers put keys in the login, in the query, and in long parts of the path. */
function publicName({ origin, pathname }: URL): string {
  return origin + pathname.replace(/[^/.]{20,}/g, '…');
}

async function readBody({ ok, status, body }: Response): Promise<Buffer> {
  if (!ok) {
    await body?.cancel();
    throw new UsageError(`the server answered with status ${status}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > LIMITS.downloadBytes) {
      throw new UsageError(`it is larger than ${megabytes(LIMITS.downloadBytes)}: save it as a file first`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Only codes are passed on, because a message may quote the URL. */
function describeFailure(error: unknown): string {
  if (error instanceof UsageError) return error.message;
  const code = codeOf(error instanceof Error ? error.cause : undefined);
  return code === undefined ? 'the request failed' : `the request failed (${code})`;
}
