// HTTP/1.1 on a wire. Node's own client cannot say what a peer sent instead of HTTP, and verdicts rest on that.
import { brotliDecompressSync, inflateRawSync, unzipSync } from 'node:zlib';
import { codeOf } from '../common/errors.js';
import { notSpeaking, ProxyFailure } from './failure.js';
import { MAX_BYTES, tooLarge, type Wire } from './wire.js';

export interface Head {
  status: number;
  /** By lower-case name. */
  headers: Map<string, string>;
}

export interface HttpResponse extends Head {
  body: string;
}

const HEAD_END = /\r?\n\r?\n/;

export function requestText(method: string, target: string, headers: Record<string, string>): string {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  return `${method} ${target} HTTP/1.1\r\n${lines.join('')}\r\n`;
}

/** The status and headers of the final response. `onStart` is called as soon as the peer is seen to speak HTTP. */
export async function readHead(wire: Wire, onStart?: () => void): Promise<Head> {
  for (;;) {
    for (let count = 1; count <= 5; count = wire.unread.length + 1) {
      const start = wire.unread.length < count ? await wire.fill(count) : wire.unread;
      if (!'HTTP/'.startsWith(start.toString('latin1', 0, 5))) throw notSpeaking('HTTP', start);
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

/** Reads the body of a 200 alone: no other is of use. No redirect is followed. */
export async function readResponse(wire: Wire, onStart?: () => void): Promise<HttpResponse> {
  const { status, headers } = await readHead(wire, onStart);
  if (status !== 200) return { status, headers, body: '' };
  return { status, headers, body: decoded(await readBody(wire, headers), headers.get('content-encoding')).toString() };
}

function parseHead(bytes: Buffer): Head {
  const [first = '', ...lines] = bytes.toString('latin1').split('\n');
  const status = /^HTTP\/\d(?:\.\d)? +([1-9]\d\d)(?!\d)/.exec(first)?.[1];
  if (!status) throw notSpeaking('HTTP', bytes);
  const headers = new Map<string, string>();
  for (const line of lines) {
    const colon = line.indexOf(':');
    if (colon > 0) headers.set(line.slice(0, colon).toLowerCase(), line.slice(colon + 1).trim());
  }
  return { status: Number(status), headers };
}

async function readBody(wire: Wire, headers: Head['headers']): Promise<Buffer> {
  if (/chunked$/i.test(headers.get('transfer-encoding') ?? '')) return readChunks(wire);
  const length = headers.get('content-length') ?? '';
  if (!/^\d+$/.test(length)) return wire.rest();
  // Whatever came with it beyond the stated length was added on the way, and is kept so that it shows.
  const body = await wire.read(Number(length));
  return wire.unread.length > 0 ? Buffer.concat([body, wire.take(wire.unread.length)]) : body;
}

async function readChunks(wire: Wire): Promise<Buffer> {
  const chunks: Buffer[] = [];
  for (;;) {
    const size = /^([\da-f]+)\s*(;|$)/i.exec(await wire.line())?.[1];
    if (size === undefined) throw garbled('chunks');
    if (parseInt(size, 16) === 0) return Buffer.concat(chunks);
    chunks.push(await wire.read(parseInt(size, 16)));
    if ((await wire.line()) !== '') throw garbled('chunks');
  }
}

function decoded(body: Buffer, encoding = 'identity'): Buffer {
  const limit = { maxOutputLength: MAX_BYTES };
  try {
    if (/^br$/i.test(encoding)) return brotliDecompressSync(body, limit);
    if (/^deflate$/i.test(encoding) && ((body[0] ?? 0) & 0x0f) !== 8) return inflateRawSync(body, limit);
    return /^((x-)?gzip|deflate)$/i.test(encoding) ? unzipSync(body, limit) : body;
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLarge() : garbled('compression');
  }
}

function garbled(part: string): ProxyFailure {
  return new ProxyFailure('not-a-proxy', `its answer has broken ${part}`, { foreign: true });
}
