import type { Socket } from 'node:net';
import type { SecureContext, TLSSocket } from 'node:tls';
import { within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import { dialAny, type Dialled } from './dial.js';
import { NetError, PHASES, type BadCertificate, type Failure, type HttpResponse, type Phase } from './facts.js';
import { readErrorResponse, readHead, readResponse, requestText, type Head } from './http.js';
import type { Network } from './network.js';
import { Wire } from './wire.js';

export interface Target extends Endpoint {
  tls: boolean;
  /** The value of its Host header. */
  authority: string;
  /** What `host` resolved to for us. */
  address: string;
}

export interface HttpRequest {
  target: Target;
  path: string;
  headers: Record<string, string>;
  /** The status of a good answer, if not 200. With any other, the body is read only as far as it comes soon. */
  expectedStatus?: number;
  maxBytes?: number;
}

/** One TCP connection, and the TLS on top of it. Methods reject with a NetError. The caller sets the deadlines. */
export class Connection {
  /** How far the present request got, and when it got to each phase, as `performance.now()`. */
  reached: Phase = 'nothing';
  reachedAt: Partial<Record<Phase, number>> = {};
  /** The peer's address that opened, and ours. */
  address: string | undefined;
  localAddress: string | undefined;
  #keepsAlive = false;
  #wires: Wire[] = [];
  #sockets: Socket[] = [];
  #failure: Failure | null = null;
  #stopDialling: ((failure: Failure) => void) | undefined;

  constructor(protected readonly network: Pick<Network, 'dial' | 'tls'>) {}

  /** The innermost layer. */
  get wire(): Wire {
    const wire = this.#wires.at(-1);
    if (!wire) throw new NetError(this.#failure ?? { kind: 'cancelled' });
    return wire;
  }

  /** Sent and received, TLS included. */
  get bytes(): number {
    return this.#sockets.reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
  }

  /** When the peer last gave a sign of life. */
  get heardAt(): number {
    return Math.max(this.#wires.at(-1)?.receivedAt ?? 0, this.reachedAt[this.reached] ?? 0);
  }

  /** Whether another request can follow on it. */
  get isReusable(): boolean {
    return this.#keepsAlive && this.wire.isOpen && this.wire.unread.length === 0;
  }

  async connect(addresses: readonly string[], port: number): Promise<void> {
    const outcome =
      this.#failure ??
      (await new Promise<Dialled | Failure>((done) => {
        this.#stopDialling = dialAny(this.network.dial, addresses, port, done);
      }));
    if ('kind' in outcome) throw new NetError(outcome);
    this.address = outcome.address;
    this.localAddress = outcome.socket.localAddress;
    this.#sockets.push(outcome.socket);
    this.#wires = [new Wire(outcome.socket)];
    if (this.#failure) this.abort(this.#failure);
    this.mark('tcp');
  }

  /** Starts TLS with the target, whose certificate must verify. */
  async secure({ host }: Endpoint, context = this.network.tls): Promise<void> {
    const badCertificate = await this.startTls(host, context);
    if (badCertificate) throw new NetError(badCertificate);
    this.mark('judge-tls');
  }

  /** Sends a GET to the target, at the other end of this connection or of its tunnel. No redirect is followed. */
  async get(request: HttpRequest): Promise<HttpResponse> {
    this.wire.send(requestText('GET', request.path, request.headers), request.maxBytes);
    return this.finishResponse(await readHead(this.wire), request.expectedStatus);
  }

  /** Resets the phases and timings for another request on this connection. */
  reuse(): void {
    this.reached = PHASES.findLast((phase) => phase !== 'response' && phase in this.reachedAt) ?? 'tcp';
    this.#keepsAlive = false;
  }

  /** Closes the connection at once. Pending reads reject with this failure. */
  abort(failure: Failure = { kind: 'cancelled' }): void {
    this.#failure ??= failure;
    this.#stopDialling?.(failure);
    for (const wire of this.#wires.toReversed()) wire.end(failure);
  }

  /** Aborts it because its time is up. */
  expire(afterMs: number): void {
    this.abort({ kind: 'deadline', afterMs: Math.round(afterMs), bytes: this.#wires.at(-1)?.received ?? 0 });
  }

  /** Hangs up, and gives the peer a moment to do so too. A proxy that counts our connections has then let this one go. */
  async close(waitMs: number): Promise<void> {
    await this.hangUp(waitMs);
    this.abort();
  }

  protected async hangUp(waitMs: number): Promise<void> {
    const wire = this.#wires.at(-1);
    this.#keepsAlive = false;
    if (wire?.isOpen) await within(waitMs, new Promise((closed) => wire.socket.once('close', closed).end()), null);
    for (const layer of this.#wires.toReversed()) layer.end({ kind: 'cancelled' });
  }

  /** Gives the certificate if it does not verify. */
  protected async startTls(host: string, context: SecureContext): Promise<BadCertificate | null> {
    const socket = await this.wire.secure(host, context);
    this.#wires.push(new Wire(socket));
    return socket.authorized ? null : badCertificateOf(socket);
  }

  protected async finishResponse(head: Head, expectedStatus = 200): Promise<HttpResponse> {
    this.#keepsAlive = false;
    const response = await (head.status === expectedStatus ? readResponse : readErrorResponse)(this.wire, head);
    this.#keepsAlive = head.keepsAlive;
    this.mark('response');
    return response;
  }

  protected mark(phase: Phase): void {
    this.reached = phase;
    this.reachedAt[phase] = performance.now();
  }
}

function badCertificateOf(socket: TLSSocket): BadCertificate {
  // A peer may send no certificate at all.
  const { subject, issuer, fingerprint256 } = socket.getPeerCertificate() as Partial<
    ReturnType<TLSSocket['getPeerCertificate']>
  >;
  const spelt = (name?: object) =>
    name
      ? Object.entries(name)
          .map(([field, value]) => `${field}=${String(value)}`)
          .join(', ')
      : null;
  return {
    kind: 'bad-certificate',
    error: String(socket.authorizationError),
    subject: spelt(subject),
    issuer: spelt(issuer),
    fingerprint: fingerprint256 ?? null,
  };
}
