import { readFileSync } from 'node:fs';
import net, { isIPv4 } from 'node:net';
import tls, { type SecureContext } from 'node:tls';
import { codeOf, toError } from '../common/errors.js';
import { Semaphore } from '../common/semaphore.js';
import { reachOf } from './addresses.js';
import { Attempt } from './attempt.js';
import { ProxyFailure } from './failure.js';
import { Resolver, type Lookup } from '../net/resolver.js';
import { Wire } from './wire.js';

/** Starts a TCP connection to an address, as `net.connect` does. */
export type Dial = (port: number, address: string) => net.Socket;

export interface NetworkOptions {
  /** Certificates to trust beside the usual ones, in PEM. */
  ca?: string;
  allowPrivate?: boolean;
  dial?: Dial;
  lookup?: Lookup;
}

/** An open connection, and how long it took to open. */
export interface Opened {
  wire: Wire;
  address: string;
  connectMs: number;
}

/** We ran out of file descriptors, ports or buffers. No peer is to blame. */
export class Exhausted extends Error {
  override name = 'Exhausted';
}

const CLOSED = new ProxyFailure('refused', 'the port is closed', { certain: true });
const EXHAUSTED = new Set(['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'EADDRINUSE', 'EADDRNOTAVAIL', 'EAGAIN']);
const NO_IPV6 = new Set(['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT']);
/** For the standard streams, the queue, look-ups, judges, databases and Chrome. */
const RESERVED_FILES = 96;

/** Every connection that the checker makes starts here. */
export class Network {
  allowPrivate: boolean;
  readonly resolver: Resolver;
  /** How many sockets checks may have open. */
  readonly sockets = new Semaphore(Math.max(8, openFileLimit() - RESERVED_FILES));
  readonly #dial: Dial;
  readonly #ca: string | undefined;
  readonly #running = new WeakMap<AbortSignal, Set<Attempt>>();
  #tls: SecureContext | undefined;

  constructor({ ca, allowPrivate = false, dial = dialTcp, lookup }: NetworkOptions = {}) {
    this.allowPrivate = allowPrivate;
    this.resolver = new Resolver(lookup);
    this.#dial = dial;
    this.#ca = ca;
  }

  /** One context serves all connections: building it costs more than a handshake. */
  get tls(): SecureContext {
    return (this.#tls ??= tls.createSecureContext(this.#ca ? { ca: [...tls.rootCertificates, this.#ca] } : {}));
  }

  /** Those of a host's addresses that may be dialled, or why there are none. Only these are dialled, never the name. */
  guard(host: string, addresses: readonly string[], allowPrivate = this.allowPrivate): string[] | ProxyFailure {
    const [first] = addresses;
    if (first === undefined) return new ProxyFailure('dns', `the name ${host} does not exist`, { certain: true });
    const allowed = addresses.filter((address) =>
      allowPrivate ? reachOf(address) !== 'never' : reachOf(address) === 'public',
    );
    if (allowed.length > 0) return allowed;

    const subject = first === host ? host : `${host} resolves to ${first}, which`;
    const rule =
      reachOf(first) === 'never'
        ? 'link-local, multicast or unspecified, and is never dialled'
        : 'private: pass --allow-private to dial it';
    return new ProxyFailure('private', `${subject} is ${rule}`, { certain: true });
  }

  /** Runs `work` under a deadline, and closes whatever it leaves open. */
  async attempt<T>(timeoutMs: number, signal: AbortSignal, work: (attempt: Attempt) => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    const attempt = Attempt.start(timeoutMs);
    const running = this.#runningUnder(signal).add(attempt);
    try {
      const result = await work(attempt);
      attempt.assertSound();
      return result;
    } finally {
      running.delete(attempt);
      attempt.end();
    }
  }

  /** Rejects only if our side failed. Most ports of a list are closed, and a throw for each would cost more than the dial. */
  open(address: string, port: number, attempt: Attempt): Promise<Opened | ProxyFailure> {
    return new Promise((resolve, reject) => {
      const startedAt = performance.now();
      const fail = (cause: Error) => {
        if (cause instanceof ProxyFailure) resolve(cause);
        else reject(cause);
      };
      if (attempt.cause) {
        fail(attempt.cause);
        return;
      }

      const socket = this.#dial(port, address);
      let dialling = true;
      const onError = (error: Error) => {
        dialling = false;
        fail(connectFailure(error, address));
      };
      attempt.own({
        end: (cause) => {
          if (!dialling) return;
          socket.destroy();
          fail(cause);
        },
      });
      socket.on('error', onError).on('connect', () => {
        dialling = false;
        const wire = new Wire(socket.off('error', onError), attempt);
        resolve({ wire, address, connectMs: performance.now() - startedAt });
      });
    });
  }

  async connect(address: string, port: number, attempt: Attempt): Promise<Wire> {
    const opened = await this.open(address, port, attempt);
    if (opened instanceof ProxyFailure) throw opened;
    return opened.wire;
  }

  /** One listener for each signal, since adding one for each of thousands of checks takes quadratic time. */
  #runningUnder(signal: AbortSignal): Set<Attempt> {
    let running = this.#running.get(signal);
    if (!running) {
      const attempts = (running = new Set());
      this.#running.set(signal, attempts);
      signal.addEventListener('abort', () => attempts.forEach((attempt) => attempt.end(toError(signal.reason))));
    }
    return running;
  }
}

function dialTcp(port: number, host: string): net.Socket {
  return new net.Socket().connect(port, host);
}

function connectFailure(error: Error, address: string): Error {
  const code = codeOf(error) ?? error.message;
  if (code === 'ECONNREFUSED') return CLOSED;
  if (!isIPv4(address) && NO_IPV6.has(code))
    return new ProxyFailure('local', 'this machine has no IPv6 route to it', { certain: true });
  if (EXHAUSTED.has(code)) return new Exhausted(`this machine has run out of sockets (${code})`);
  if (code === 'EACCES' || code === 'EPERM')
    return new ProxyFailure('local', `this machine forbids the connection (${code})`, { certain: true });
  if (code === 'ETIMEDOUT') return new ProxyFailure('timeout', 'the port does not answer');
  return new ProxyFailure(code === 'ECONNRESET' ? 'reset' : 'refused', `it cannot be reached (${code})`);
}

/** Where it cannot be read, the limit is found by running into it. */
function openFileLimit(): number {
  try {
    return Number(/^Max open files\s+(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}
