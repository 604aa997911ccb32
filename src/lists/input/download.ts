import { pause, within } from '../../common/async.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { parseObject } from '../../common/json.js';
import { grouped } from '../../common/text.js';
import { describeFetchError, retryAfterMs, withoutLogin } from '../../common/web.js';
import { LIMITS, megabytes } from '../limits.js';
import { nextLinkIn, nextPageIn } from '../next-page.js';
import { messageIn } from '../server-message.js';

export interface DownloadOptions {
  signal?: AbortSignal;
  /** Sent to the list's own origin, and to no other. */
  headers?: Record<string, string>;
  /** For a list that is followed over time. It keeps the pages between downloads, and their path out of every message. */
  followed?: Map<string, Page>;
  /** For each page. */
  timeoutMs?: number;
}

export interface Page {
  body: Buffer;
  etag: string | null;
  /** Where it came from, after any redirects. */
  url: URL;
  next: string | true | undefined;
}

export interface Download {
  name: string;
  pages: Buffer[];
  /** Why there are more pages than these. */
  cutShort?: string;
}

export class DownloadError extends UsageError {
  constructor(
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

/** How much of an error's body is read for its message, and for how long. */
const REFUSAL = { maxBytes: 64 * 1024, waitMs: 2000 };
const REDIRECTS = [301, 302, 303, 307, 308];

/** Fetches a whole list at once, with all its pages: a server would not wait while its proxies are checked. */
export async function download(location: string, options: DownloadOptions = {}): Promise<Download> {
  if (!URL.canParse(location)) throw new UsageError('the URL of a list is not valid');
  const { url: first, headers: login } = withoutLogin(location);
  const { followed } = options;
  const name = followed ? `${first.origin}/…` : publicName(first);
  const own = new Headers({ ...login });
  for (const [header, value] of Object.entries(options.headers ?? {})) own.set(header, value);
  const request = { ...options, headersFor: (url: URL) => new Headers(url.origin === first.origin ? own : {}) };

  const pages = new Map<string, Page>();
  let size = 0;
  let next: URL | string | undefined = first;
  try {
    while (next instanceof URL) {
      // Whoever follows a list has a schedule of their own, and waits there.
      const page = await fetchPatiently(next, request, LIMITS.downloadBytes - size, !followed || pages.size > 0);
      size += page.body.length;
      pages.set(next.href, page);
      next = pageAfter(page, first, pages);
    }
  } catch (error) {
    if (!(error instanceof DownloadError)) throw error;
    const mayBeProxy = first.port !== '' && first.pathname + first.search === '/';
    const hint = mayBeProxy ? '; if this is a proxy, write it without the last slash' : '';
    const what = pages.size > 0 ? `page ${pages.size + 1} of ${name}` : name;
    throw new DownloadError(`cannot download ${what}: ${error.message}${hint}`, error.retryAfterMs);
  }

  followed?.clear();
  for (const [href, page] of pages) if (page.etag) followed?.set(href, page);
  return { name, pages: [...pages.values()].map(({ body }) => body), cutShort: next };
}

/** The next page's URL, or why it is not fetched. Undefined after the last page. */
function pageAfter({ next, url }: Page, first: URL, fetched: ReadonlyMap<string, Page>): URL | string | undefined {
  if (next === undefined) return undefined;
  if (next === true || !URL.canParse(next, url.href)) return 'it has a next page, but gives no link to it';
  const target = withoutLogin(new URL(next, url)).url;
  if (target.origin !== first.origin && target.origin !== url.origin)
    return 'its next page is at another origin, and was not read';
  if (fetched.has(target.href)) return 'its next page is one that was already read';
  return fetched.size < LIMITS.pages ? target : `only its first ${grouped(LIMITS.pages)} pages were read`;
}

type Request = DownloadOptions & { headersFor: (url: URL) => Headers };

async function fetchPatiently(url: URL, request: Request, maxBytes: number, mayWait: boolean): Promise<Page> {
  const { signal, timeoutMs = LIMITS.downloadMs } = request;
  for (let waits = 0; ; waits++) {
    const deadline = AbortSignal.timeout(timeoutMs);
    try {
      return await fetchPage(url, request, maxBytes, signal ? AbortSignal.any([signal, deadline]) : deadline);
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof DownloadError))
        throw new DownloadError(
          deadline.aborted ? `not finished after ${timeoutMs / 1000} s` : describeFetchError(error),
        );
      const { retryAfterMs: waitMs = Infinity } = error;
      if (!mayWait || waitMs > LIMITS.downloadMs || waits === LIMITS.waitsForPage) throw error;
      await pause(waitMs, signal);
    }
  }
}

/** Redirects are followed here, because `fetch` would take the user's own headers along to another origin. */
async function fetchPage(
  asked: URL,
  { headersFor, followed }: Request,
  maxBytes: number,
  signal: AbortSignal,
): Promise<Page> {
  const kept = followed?.get(asked.href);
  for (let url = asked, redirects = 0; redirects <= LIMITS.redirects; redirects++) {
    const headers = headersFor(url);
    if (kept?.etag && kept.url.href === url.href) headers.set('if-none-match', kept.etag);
    const response = await fetch(url, { headers, signal, redirect: 'manual' });
    const { ok, status } = response;
    const link = nextLinkIn(response.headers.get('link'));
    // A part of a list is no list.
    if (ok && status !== 206) {
      const body = await readBody(response, maxBytes);
      return { body, url, etag: response.headers.get('etag'), next: link ?? nextPageOf(body) };
    }
    if (status === 304 && kept) return { ...kept, next: link ?? kept.next };

    const target = response.headers.get('location');
    if (!REDIRECTS.includes(status) || target === null) throw await refusalOf(response);
    await response.body?.cancel();
    url = withoutLogin(new URL(target, url)).url;
    if (!/^https?:$/.test(url.protocol)) throw new DownloadError('it redirects to something other than http or https');
  }
  throw new DownloadError('it redirects without end');
}

async function refusalOf(response: Response): Promise<DownloadError> {
  const { status, headers } = response;
  const waitMs = status === 429 || status >= 500 ? retryAfterMs(headers.get('retry-after')) : undefined;
  const wish = waitMs === undefined ? '' : `, and asks to wait ${formatDuration(waitMs)}`;
  const body = await within(
    REFUSAL.waitMs,
    readBody(response, REFUSAL.maxBytes).catch(() => ''),
    '',
  );
  const message = messageIn(parseObject(body.toString()));
  return new DownloadError(`the server answered with status ${status}${wish}${message ? `; ${message}` : ''}`, waitMs);
}

function nextPageOf(body: Buffer): Page['next'] {
  const isObject = /^\s*\{/.test(body.toString('utf8', 0, 100));
  return isObject && body.length <= LIMITS.jsonValueLength
    ? nextPageIn(parseObject(body.toString().trim()))
    : undefined;
}

/** Providers put keys in the login, in the query, and in long parts of the path. */
function publicName({ origin, pathname }: URL): string {
  return origin + pathname.replace(/[^/.]{20,}|(?=[^/.]*\d)[^/.]{10,}/g, '…');
}

async function readBody({ body }: Response, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
    size += chunk.length;
    if (size > maxBytes)
      throw new DownloadError(`it is larger than ${megabytes(LIMITS.downloadBytes)}: save it as a file first`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
