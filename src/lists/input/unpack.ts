import { pipeline, Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { codeOf } from '../../common/errors.js';
import { LIMITS, ListError, megabytes } from '../limits.js';

/** How many of a source's own bytes lie behind the text so far. */
export interface Progress {
  bytes: number;
}

const PIECE_BYTES = 64 * 1024;
// Small files of like lines pack very well, and do no harm.
const ALWAYS_UNPACKED_BYTES = 16 * 1024 * 1024;

/** The bytes of a stream, unpacked if they are gzip. */
export async function* unpack(stream: Readable, progress: Progress): AsyncGenerator<Buffer, void> {
  const { head, chunks } = await peek(buffersOf(stream), 2);
  if (head[0] === 0x1f && head[1] === 0x8b) return yield* gunzip(chunks, progress);
  for await (const chunk of chunks) {
    progress.bytes += chunk.length;
    yield chunk;
  }
}

/** At least `length` bytes from the start, if there are that many, and the whole stream again. */
export async function peek(
  source: AsyncGenerator<Buffer>,
  length: number,
): Promise<{ head: Buffer; chunks: AsyncGenerator<Buffer> }> {
  let head = Buffer.alloc(0);
  while (head.length < length) {
    const next = await source.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* chunks() {
    yield head;
    yield* source;
  }
  return { head, chunks: chunks() };
}

async function* buffersOf(stream: Readable): AsyncGenerator<Buffer> {
  for await (const chunk of stream as AsyncIterable<Uint8Array | string>) {
    const bytes =
      typeof chunk === 'string' ? Buffer.from(chunk) : Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length);
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      // The event loop turns between pieces, so that a large upload does not stall a server.
      if (start > 0) await setImmediate();
      yield bytes.subarray(start, start + PIECE_BYTES);
    }
  }
}

async function* gunzip(chunks: AsyncIterable<Buffer>, progress: Progress): AsyncGenerator<Buffer, void> {
  const { createGunzip } = await import('node:zlib');
  // An error on either side surfaces in the loop below.
  const output = pipeline(Readable.from(chunks, { highWaterMark: 1 }), createGunzip(), () => undefined);
  let size = 0;
  try {
    for await (const chunk of output as AsyncIterable<Buffer>) {
      size += chunk.length;
      progress.bytes = output.bytesWritten;
      checkSize(size, progress.bytes);
      yield chunk;
    }
  } catch (error) {
    throw codeOf(error)?.startsWith('Z_') ? new ListError('the gzip data is damaged or cut short') : error;
  }
}

function checkSize(size: number, packedSize: number): void {
  const remedy = 'if it really is a list, unpack it first';
  if (size > LIMITS.unpackedBytes) {
    throw new ListError(`it unpacks to more than ${megabytes(LIMITS.unpackedBytes)}: ${remedy}`);
  }
  if (size > ALWAYS_UNPACKED_BYTES && size > packedSize * LIMITS.packingRatio) {
    throw new ListError(`it unpacks to more than ${LIMITS.packingRatio} times its size: ${remedy}`);
  }
}
