import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { speedBytes } from '../judge/protocol.js';

export const SPEED = { file: 'speed.bin', maxBytes: 100 * 2 ** 20 };
const PIECE_BYTES = 64 * 1024;

/** Sends the download for `--speed`. It is made as the caller reads it, so a slow caller costs no memory. */
export function sendSpeedDownload(response: ServerResponse, nonce: string, bytes: string | null): void {
  response.setHeader('cache-control', 'no-store, no-transform').setHeader('x-content-type-options', 'nosniff');
  if (bytes === null || !/^\d+$/.test(bytes)) {
    response.writeHead(400, { 'content-type': 'text/plain' }).end('Say how much to send, as in ?bytes=1000000\n');
    return;
  }

  const length = Math.min(Number(bytes), SPEED.maxBytes);
  response.writeHead(200, {
    'content-type': 'application/octet-stream',
    'content-length': length,
    // Otherwise an nginx in front would copy the whole download to its disk.
    'x-accel-buffering': 'no',
  });
  // A caller may leave at any time, which is no error of ours.
  pipeline(pieces(nonce, response.req.method === 'HEAD' ? 0 : length), response, () => undefined);
}

function* pieces(nonce: string, length: number): Generator<Buffer> {
  const next = speedBytes(nonce);
  for (let left = length; left > 0; left -= PIECE_BYTES) yield next(Math.min(left, PIECE_BYTES));
}
