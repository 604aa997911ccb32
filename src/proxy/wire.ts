import { isIP, type Socket } from 'node:net';
import tls, { TLSSocket, type SecureContext } from 'node:tls';
import { codeOf } from '../common/errors.js';
import type { Attempt } from './attempt.js';
import { ProxyFailure } from './failure.js';

/** The most that we hold of what one peer sends. A judge's reply is a hundredth of it. */
export const MAX_BYTES = 128 * 1024;

const EMPTY = Buffer.alloc(0);

/** A connected socket that is read piece by piece, in bounded memory. Reads reject once its attempt has ended. */
export class Wire {
  #buffer: Buffer = EMPTY;
  #received = 0;
  #closed = false;
  #failure: Error | null = null;
  #wake: (() => void) | null = null;
  #tlsAbove: TLSSocket | null = null;

  constructor(
    readonly socket: Socket,
    private readonly attempt: Attempt,
  ) {
    socket.on('data', this.#onData);
    socket.on('end', this.#onClose).on('close', this.#onClose);
    socket.on('error', (error) =>
      this.end(new ProxyFailure('reset', `the connection broke (${codeOf(error) ?? error.message})`)),
    );
    attempt.own(this);
  }

  /** What has arrived and is not yet read. */
  get unread(): Buffer {
    return this.#buffer;
  }

  write(data: string | Buffer): void {
    if (!this.socket.destroyed) this.socket.write(data);
  }

  /** Waits until `count` bytes are unread. */
  async fill(count: number): Promise<Buffer> {
    while (this.#buffer.length < count) await this.more();
    return this.#buffer;
  }

  async read(count: number): Promise<Buffer> {
    if (count > MAX_BYTES) throw tooLarge();
    await this.fill(count);
    return this.take(count);
  }

  /** A line, without its ending. */
  async line(): Promise<string> {
    let end: number;
    while ((end = this.#buffer.indexOf(10)) < 0) await this.more();
    return this.take(end + 1)
      .toString('latin1')
      .trimEnd();
  }

  /** All that comes until the peer closes. */
  async rest(): Promise<Buffer> {
    while (this.#failure || !this.#closed) await this.#change();
    return this.take(this.#buffer.length);
  }

  take(count: number): Buffer {
    const taken = this.#buffer.subarray(0, count);
    this.#buffer = this.#buffer.subarray(count);
    return taken;
  }

  /** Waits for more bytes, or for the news that none will come. */
  more(): Promise<void> {
    if (this.#closed && !this.#failure) {
      this.end(
        new ProxyFailure(
          'reset',
          `it closed the connection ${this.#received > 0 ? 'in mid-answer' : 'without an answer'}`,
        ),
      );
    }
    return this.#change();
  }

  /** Starts TLS on this wire. `distrust` says why the certificate does not verify, and is null if it does. */
  secure(host: string, secureContext: SecureContext): Promise<{ wire: Wire; distrust: string | null }> {
    return new Promise((resolve, reject) => {
      if (this.#failure || this.#closed) {
        this.more().catch(reject);
        return;
      }
      this.socket.off('data', this.#onData);
      const servername = isIP(host) ? undefined : host;
      const socket = tls.connect({ socket: this.socket, host, servername, secureContext, rejectUnauthorized: false });
      this.#tlsAbove = socket;
      const fail = (cause: Error) => {
        this.close();
        reject(cause);
      };
      this.attempt.own({ end: fail });
      socket.on('error', (error: Error) => fail(handshakeFailure(error))).on('close', () => fail(handshakeFailure()));
      socket.once('secureConnect', () => {
        resolve({
          wire: new Wire(socket, this.attempt),
          distrust: socket.authorized ? null : String(socket.authorizationError),
        });
      });
    });
  }

  end(cause: Error): void {
    this.#failure ??= cause;
    this.close();
    this.#wake?.();
  }

  /** Hands the socket over to another reader. */
  release(): Socket {
    return this.socket.off('data', this.#onData).pause();
  }

  close(): void {
    if (this.socket.destroyed) return;
    // Node 20 crashes if the socket under a TLS one is destroyed from inside one of its events, where a caller may be.
    if (this.#tlsAbove || this.socket instanceof TLSSocket)
      setImmediate(() => (this.#tlsAbove?.destroy(), this.socket.destroy()));
    else this.socket.destroy();
  }

  #change(): Promise<void> {
    if (this.#failure) return Promise.reject(this.#failure);
    return new Promise((resolve) => (this.#wake = resolve));
  }

  readonly #onData = (chunk: Buffer): void => {
    this.#buffer = this.#buffer.length > 0 ? Buffer.concat([this.#buffer, chunk]) : chunk;
    this.#received += chunk.length;
    if (this.#received > MAX_BYTES) this.end(tooLarge());
    this.#wake?.();
  };

  readonly #onClose = (): void => {
    this.#closed = true;
    this.#wake?.();
  };
}

export function tooLarge(): ProxyFailure {
  return new ProxyFailure('not-a-proxy', `its answer is larger than ${MAX_BYTES / 1024} KB`, { foreign: true });
}

function handshakeFailure(error?: Error): ProxyFailure {
  const code = codeOf(error) ?? 'ECONNRESET';
  if (!code.startsWith('ERR_SSL')) return new ProxyFailure('reset', 'the connection closed during the TLS handshake');
  return new ProxyFailure('tls', `the TLS handshake failed (${code.slice(8).toLowerCase().replaceAll('_', ' ')})`);
}
