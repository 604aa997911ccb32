// HTTP/1.1 on a wire. Node's own client cannot say what a peer sent instead of HTTP, and verdicts rest on that.
import { retryAfterMs } from '../common/web.js';
import { decompressed } from './decompress.js';
import { failureIn, NetError, otherProtocol, type HttpResponse } from './facts.js';
import type { Wire } from './wire.js';

export type Head = Omit<HttpResponse, 'kind' | 'body'> & { keepsAlive: boolean };

const HEAD_END = /\r?\n\r?\n/;
/** A line that begins with a space goes on with the header before it. */
const FOLD = /\r?\n[ \t]+(?=\S)/g;
const LINE_END_BYTES = [13, 10];
const MOST_CODINGS = 3;
/** The status says most about an error, so its page is waited for only briefly. */
const ERROR_PAGE_MS = 1000;

export function requestText(method: string, target: string, headers: Record<string, string>): string {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${target} HTTP/1.1\r\n${lines.join('')}\r\n`;
}

/** The head of the final response. `onStart` is called as soon as the peer is seen to speak HTTP. */
export async function readHead(wire: Wire, onStart?: () => void): Promise<Head> {
  for (;;) {
    // Some proxies send a line ending too many, and clients skip it.
    while (LINE_END_BYTES.includes((await wire.fill(1)).readUInt8())) wire.take(1);
    for (let count = 1; count <= 5; count = wire.unread.length + 1) {
      const start = wire.unread.length < count ? await wire.fill(count) : wire.unread;
      if (!'HTTP/'.startsWith(start.toString('latin1', 0, 5))) throw otherProtocol('HTTP', start);
    }
    onStart?.();

    let end: RegExpExecArray | null;
    // Only what is new is searched, so that a head sent byte by byte costs linear time.
    let from = 0;
    while (!(end = HEAD_END.exec(wire.unread.toString('latin1', from)))) {
      from = Math.max(0, wire.unread.length - 3);
      await wire.more();
    }
    const head = parseHead(wire.take(from + end.index + end[0].length));
    if (head.status >= 200) return head;
  }
}

/** Reads the body that follows `head`, which must be whole. */
export async function readResponse(wire: Wire, head: Head): Promise<HttpResponse> {
  const pieces: Buffer[] = [];
  await readBody(wire, head, (piece) => pieces.push(piece)).catch((error: unknown) => {
    throw new NetError(failureIn(error), responseOf(head, Buffer.concat(pieces)));
  });
  // Whatever came with it beyond the stated length was added on the way, and is kept so that it shows.
  const surplus = wire.take(wire.unread.length);
  if (!surplus.every((byte) => LINE_END_BYTES.includes(byte))) pieces.push(surplus);
  return responseOf(head, decoded(Buffer.concat(pieces), head));
}

/** Reads as much of an error's page as comes soon. Never rejects. */
export async function readErrorResponse(wire: Wire, head: Head): Promise<HttpResponse> {
  const pieces: Buffer[] = [];
  const timer = setTimeout(() => wire.end({ kind: 'cancelled' }), ERROR_PAGE_MS);
  await readBody(wire, head, (piece) => pieces.push(piece)).catch(() => wire.end({ kind: 'cancelled' }));
  clearTimeout(timer);
  try {
    const body = Buffer.concat([...pieces, wire.take(wire.unread.length)]);
    return responseOf(head, decoded(body, head));
  } catch {
    return responseOf(head, Buffer.alloc(0));
  }
}

/** Hands on the body piece by piece, without its chunk marks. */
export async function readBody(wire: Wire, { status, headers }: Head, onPiece: (piece: Buffer) => void): Promise<void> {
  if (status === 204 || status === 304) return;
  if (/chunked$/i.test(headers.get('transfer-encoding') ?? '')) return readChunks(wire, onPiece);
  const length = /^\d+(?=,|$)/m.exec(headers.get('content-length') ?? '')?.[0];
  return length === undefined ? wire.readToEnd(onPiece) : wire.readPieces(Number(length), onPiece);
}

export function responseOf({ status, statusText, headers }: Head, body: Buffer): HttpResponse {
  return { kind: 'response', status, statusText, headers, body };
}

/** Whether a body that is cut would show it. Otherwise it just ends when the connection does. */
export function statesItsEnd({ headers }: Pick<Head, 'headers'>): boolean {
  return headers.has('content-length') || headers.has('transfer-encoding');
}

/** How a body was compressed, in the order in which it was done. */
export function codingsOf({ headers }: Pick<Head, 'headers'>): string[] {
  const named = `${headers.get('content-encoding') ?? ''} ${headers.get('transfer-encoding') ?? ''}`.toLowerCase();
  return named.split(/[\s,]+/).filter((coding) => !['', 'identity', 'chunked'].includes(coding));
}

/** The wait that a response asks for, with `Retry-After` or with ip-api's `X-Ttl`. */
export function waitAskedBy({ headers }: Pick<Head, 'headers'>): number | undefined {
  return retryAfterMs(headers.get('retry-after') ?? headers.get('x-ttl'));
}

function parseHead(bytes: Buffer): Head {
  const [first = '', ...lines] = bytes.toString('latin1').replace(FOLD, ' ').split('\n');
  const [, version, status, statusText = ''] = /^HTTP\/(\d(?:\.\d)?) +([1-9]\d\d)(?!\d)(.*)/.exec(first) ?? [];
  if (!status) throw otherProtocol('HTTP', bytes);

  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon <= 0) continue;
    const [name, value] = [line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim()];
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : `${earlier}\n${value}`);
  }
  const wish = `${headers.get('connection') ?? ''} ${headers.get('proxy-connection') ?? ''}`;
  const keepsAlive = !/close/i.test(wish) && (version === '1.1' || /keep-alive/i.test(wish));
  // 203 is how a proxy may pass on a 200. Whether it changed anything shows in the body.
  return { status: status === '203' ? 200 : Number(status), statusText: statusText.trim(), headers, keepsAlive };
}

async function readChunks(wire: Wire, onPiece: (piece: Buffer) => void): Promise<void> {
  for (;;) {
    const size = parseInt(/^([\da-f]+)\s*(;|$)/i.exec(await wire.line())?.[1] ?? '', 16);
    if (size === 0) break;
    if (size > 0) await wire.readPieces(size, onPiece);
    if (Number.isNaN(size) || (await wire.line()) !== '') throw new NetError({ kind: 'malformed', part: 'chunks' });
  }
  // Trailers end with an empty line. The body is whole even if the peer closes without it.
  while (await wire.line().catch(() => ''));
}

function decoded(body: Buffer, head: Head): Buffer {
  return codingsOf(head).slice(-MOST_CODINGS).reduceRight(decompressed, body);
}
