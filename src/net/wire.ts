import { isIP, type Socket } from 'node:net';
import tls, { TLSSocket, type SecureContext } from 'node:tls';
import { codeOf } from '../common/errors.js';
import { NetError, type Failure } from './facts.js';

/** The most that we read of one answer, unless the caller allows less or more. */
export const MAX_ANSWER_BYTES = 64 * 1024;

const EMPTY = Buffer.alloc(0);

/** A connected socket that is read piece by piece, in bounded memory. A read that fails rejects with a NetError. */
export class Wire {
  /** How much of the present answer has come, and when its latest byte did. */
  received = 0;
  receivedAt = 0;
  #limit = MAX_ANSWER_BYTES;
  #buffer: Buffer = EMPTY;
  #closed = false;
  #failure: Failure | null = null;
  #wake: (() => void) | null = null;
  #tlsAbove: TLSSocket | null = null;

  constructor(readonly socket: Socket) {
    socket.on('data', this.#onData).on('end', this.#onClose).on('close', this.#onClose);
    socket.on('error', (error) => this.end(tlsFailure(error) ?? { kind: 'closed', bytes: this.received }));
  }

  /** What has arrived and is not yet read. */
  get unread(): Buffer {
    return this.#buffer;
  }

  get isOpen(): boolean {
    return !this.#closed && !this.#failure;
  }

  /** Sends a message, and allows `limit` bytes for its answer. */
  send(data: string | Buffer, limit = MAX_ANSWER_BYTES): void {
    this.received = this.#buffer.length;
    this.#limit = limit;
    if (this.socket.writable) this.socket.write(data);
  }

  /** Waits until `count` bytes are unread. */
  async fill(count: number): Promise<Buffer> {
    while (this.#buffer.length < count) await this.more();
    return this.#buffer;
  }

  async read(count: number): Promise<Buffer> {
    await this.fill(count);
    return this.take(count);
  }

  /** Hands on the next `count` bytes as they come. */
  async readPieces(count: number, onPiece: (piece: Buffer) => void): Promise<void> {
    if (count > this.#limit) throw new NetError({ kind: 'malformed', part: 'size' });
    for (let left = count; left > 0;) {
      await this.fill(1);
      const piece = this.take(left);
      left -= piece.length;
      onPiece(piece);
    }
  }

  /** A line, without its ending. */
  async line(): Promise<string> {
    let end: number;
    while ((end = this.#buffer.indexOf(10)) < 0) await this.more();
    return this.take(end + 1)
      .toString('latin1')
      .trimEnd();
  }

  /** Hands on all that comes until the peer closes. */
  async readToEnd(onPiece: (piece: Buffer) => void): Promise<void> {
    for (;;) {
      onPiece(this.take(this.#buffer.length));
      if (this.#closed && !this.#failure) return;
      await this.#change();
    }
  }

  take(count: number): Buffer {
    const taken = this.#buffer.subarray(0, count);
    this.#buffer = this.#buffer.subarray(count);
    return taken;
  }

  /** Waits until more bytes arrive, or the connection ends. */
  more(): Promise<void> {
    if (this.#closed) this.end({ kind: 'closed', bytes: this.received });
    return this.#change();
  }

  /** Starts TLS on this wire. The caller checks the certificate. */
  async secure(host: string, secureContext: SecureContext): Promise<TLSSocket> {
    if (!this.isOpen) await this.more();
    this.socket.off('data', this.#onData);
    this.received = 0;
    const servername = isIP(host) ? undefined : host;
    const socket = tls.connect({ socket: this.socket, host, servername, secureContext, rejectUnauthorized: false });
    this.#tlsAbove = socket;
    const closed: Failure = { kind: 'closed', bytes: 0 };
    socket.on('error', (error: Error) => this.end(tlsFailure(error) ?? closed)).on('close', () => this.end(closed));

    const handshake = { done: false };
    socket.once('secureConnect', () => {
      handshake.done = true;
      this.#wake?.();
    });
    while (!handshake.done) await this.more();
    return socket;
  }

  /** Closes the socket. Pending reads reject with this failure. */
  end(failure: Failure): void {
    this.#failure ??= failure;
    this.#wake?.();
    if (this.socket.destroyed) return;
    // Node 20 crashes if the socket under a TLS one is destroyed from inside one of its events, where a caller may be.
    if (this.#tlsAbove || this.socket instanceof TLSSocket)
      setImmediate(() => (this.#tlsAbove?.destroy(), this.socket.destroy()));
    else this.socket.destroy();
  }

  /** Hands the socket, with what is unread, over to another reader. */
  release(): Socket {
    this.socket.off('data', this.#onData).pause();
    if (this.#buffer.length > 0) this.socket.unshift(this.take(this.#buffer.length));
    return this.socket;
  }

  #change(): Promise<void> {
    if (this.#failure) return Promise.reject(new NetError(this.#failure));
    return new Promise((resolve) => (this.#wake = resolve));
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#buffer = this.#buffer.length > 0 ? Buffer.concat([this.#buffer, chunk]) : chunk;
    this.received += chunk.length;
    this.receivedAt = performance.now();
    if (this.received > this.#limit) this.end({ kind: 'malformed', part: 'size' });
    this.#wake?.();
  };

  readonly #onClose = (): void => {
    this.#closed = true;
    this.#wake?.();
  };
}

/** Null for an error that is not OpenSSL's. */
function tlsFailure(error: Error): Failure | null {
  const reason =
    /^ERR_(?:SSL|TLS)_(.*)/.exec(codeOf(error) ?? '')?.[1] ?? /SSL routines:[^:]*:([^:]+)/.exec(error.message)?.[1];
  if (reason === undefined) return null;
  const code = reason.toLowerCase().replaceAll('_', ' ');
  // This is how OpenSSL reports bytes that are no TLS record.
  const notTls = /wrong version number|packet length too long/.test(code);
  return notTls ? { kind: 'other-protocol', expected: 'TLS', text: '' } : { kind: 'tls-error', code };
}
