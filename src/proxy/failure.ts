export type FailureReason =
  | 'refused'
  | 'timeout'
  | 'reset'
  | 'dns'
  | 'tls'
  | 'auth'
  | 'denied'
  | 'not-a-proxy'
  | 'tampered'
  | 'tls-intercepted'
  | 'judge'
  | 'local'
  | 'private';

export interface FailureFacts {
  /** Nothing that a judge does could cause it. */
  certain?: boolean;
  /** It served something, but not the judge's reply. */
  foreign?: boolean;
  /** The proxy itself says that it could not reach the judge. */
  upstream?: boolean;
  /** With reason `judge`: no judge of the kind that was needed was working. */
  absent?: boolean;
  /** With reason `judge`: a judge was down, and may be back soon. */
  outage?: boolean;
  /** With reason `judge`: how long the reply asked us to wait. */
  retryAfterMs?: number;
}

/** Why an exchange through a proxy gave no good reply. */
export class ProxyFailure extends Error {
  override name = 'ProxyFailure';

  constructor(
    readonly reason: FailureReason,
    detail: string,
    readonly facts: FailureFacts = {},
  ) {
    // These are verdicts, made by the thousand, and taking a stack trace is most of what they would cost.
    const { stackTraceLimit } = Error;
    Error.stackTraceLimit = 0;
    super(detail);
    Error.stackTraceLimit = stackTraceLimit;
  }

  get unsafe(): boolean {
    return this.reason === 'tampered' || this.reason === 'tls-intercepted';
  }
}

/** For a peer that answers in some other protocol. */
export function notSpeaking(protocol: string, start: Buffer): ProxyFailure {
  const text = /^[ -~]{4,40}/.exec(start.toString('latin1', 0, 40))?.[0];
  const sample = text ? `"${text}"` : `the bytes ${start.toString('hex', 0, 8)}`;
  return new ProxyFailure('not-a-proxy', `it does not speak ${protocol}: it answered with ${sample}`, {
    certain: true,
  });
}
