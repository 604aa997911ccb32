// What can happen on a connection, as plain data. Nothing here says who is to blame.

/** How far a request got, in order. `greeting` means that the peer answered in the proxy's protocol. */
export const PHASES = ['nothing', 'tcp', 'proxy-tls', 'greeting', 'tunnel', 'judge-tls', 'response'] as const;
export type Phase = (typeof PHASES)[number];

/** An error of the system, such as `ECONNREFUSED`. Chrome's errors are given as the nearest of these. */
export interface Errno {
  kind: 'errno';
  code: string;
}

/** The peer closed the connection before its answer was whole. `bytes` is how much of the answer had come. */
export interface Closed {
  kind: 'closed';
  bytes: number;
}

/** `bytes` is how much of the answer had come. */
export interface TimedOut {
  kind: 'deadline';
  afterMs: number;
  bytes: number;
}

/** We hung up, because the answer was no longer needed. */
export interface Cancelled {
  kind: 'cancelled';
}

export interface OtherProtocol {
  kind: 'other-protocol';
  expected: 'HTTP' | 'SOCKS4' | 'SOCKS5' | 'TLS';
  /** The start of what the peer sent instead, as Latin-1. */
  text: string;
}

/** An HTTP answer that cannot be read. */
export interface Malformed {
  kind: 'malformed';
  part: 'chunks' | 'compression' | 'size';
}

/** A TLS handshake that failed before any certificate was seen. `code` is OpenSSL's or Chrome's, in lower case. */
export interface TlsError {
  kind: 'tls-error';
  code: string;
}

/** A certificate that does not verify. Chrome does not always show it, and then only `error` is known. */
export interface BadCertificate {
  kind: 'bad-certificate';
  error: string;
  subject: string | null;
  issuer: string | null;
  /** SHA-256. */
  fingerprint: string | null;
}

/** A SOCKS server said no: to our ways of logging in, to the login itself, or to the request. */
export interface SocksReply {
  kind: 'socks';
  version: 4 | 5;
  step: 'method' | 'login' | 'request';
  code: number;
}

/** An HTTP proxy answered CONNECT with another status than success. */
export interface ConnectRefused {
  kind: 'connect-refused';
  /** Null if Chrome hides it. */
  response: HttpResponse | null;
}

export interface HttpResponse {
  kind: 'response';
  status: number;
  /** The words after the code in the status line. */
  statusText: string;
  /** By lower-case name. The values of a repeated header are joined with a line break. */
  headers: Map<string, string>;
  /** Unchunked and decompressed. */
  body: Buffer;
}

export type Failure =
  | Errno
  | Closed
  | TimedOut
  | Cancelled
  | OtherProtocol
  | Malformed
  | TlsError
  | BadCertificate
  | SocksReply
  | ConnectRefused;

/** Carries a failure out of a handshake, to the one place that records it. */
export class NetError extends Error {
  override name = 'NetError';

  constructor(
    readonly failure: Failure,
    /** The response as far as it had come, if its body broke off. */
    readonly partial?: HttpResponse,
  ) {
    // Most requests end in one of these, and nobody reads its stack, which costs as much as the connection did.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(failure.kind);
    Error.stackTraceLimit = stackTraceLimit;
  }
}

export function otherProtocol(expected: OtherProtocol['expected'], start: Buffer): NetError {
  // Enough for a whole password, so that it can be masked before the text is clipped.
  return new NetError({ kind: 'other-protocol', expected, text: start.toString('latin1', 0, 2048) });
}

/** The failure that an error carries. Any other error is a fault of ours, and is thrown on. */
export function failureIn(error: unknown): Failure {
  if (error instanceof NetError) return error.failure;
  throw error;
}

export function hasReached(reached: Phase, phase: Phase): boolean {
  return PHASES.indexOf(reached) >= PHASES.indexOf(phase);
}
