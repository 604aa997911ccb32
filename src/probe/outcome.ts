// The one table from the many ways that a request can end to the few that plans and rules tell apart.
import { REPLY } from '../judge/request.js';
import { hasReached, type SocksReply } from '../net/facts.js';
import type { Meaning } from '../net/gateway-errors.js';
import { OUT_OF_SOCKETS } from '../net/network.js';
import { SOCKS4_REPLY, SOCKS5_REPLY } from '../net/socks.js';
import { isLeakTest, type Observation, type Response } from './record.js';
import { isTampered } from './tampering.js';

export type Outcome =
  /** What we asked for, as the judge sent it. */
  | 'answer'
  /** The judge's content, changed. */
  | 'changed'
  /** Content that is not the judge's at all. */
  | 'foreign'
  /** In a tunnel, a certificate that does not verify. */
  | 'forged-certificate'
  /** In a tunnel, a peer that speaks TLS but agrees on no version or cipher. */
  | 'forged-handshake'
  /** The proxy wants a login, or another one. */
  | 'login'
  /** The proxy says no by a rule. */
  | 'denied'
  /** An HTTP status that says the peer does not do such requests. */
  | 'unsupported'
  /** The proxy says that it could not reach the judge. */
  | 'unreachable'
  /** A limit on connections or their rate. A 429 to a plain request may be the proxy's or the judge's. */
  | 'limited'
  /** An error that came from the judge itself. */
  | 'judge-error'
  /** The greeting was answered in another protocol. */
  | 'other-protocol'
  /** TLS with the proxy itself failed. */
  | 'proxy-tls'
  | 'closed-port'
  | 'no-route'
  /** The port did not open in time. */
  | 'no-connection'
  /** The connection closed before any of the answer came. */
  | 'dropped'
  /** The connection closed in mid-answer. */
  | 'cut'
  /** The connection opened, and then the time ran out. */
  | 'silent'
  /** A UDP relay was granted, and no datagram came back. */
  | 'no-datagram'
  | 'out-of-sockets'
  /** This machine cannot or may not dial that address. */
  | 'cannot-dial'
  /** It says nothing: we hung up, or a connection that we reused had gone stale. */
  | 'abandoned';

const DENYING_STATUSES = [402, 403, 451, 453];
const MEANING_OUTCOMES: Record<Meaning, Outcome> = {
  login: 'login',
  'allow-list': 'login',
  quota: 'denied',
  refused: 'denied',
  full: 'limited',
  timeout: 'unreachable',
  unreachable: 'unreachable',
};
const DENYING_SOCKS5: number[] = [
  SOCKS5_REPLY.notAllowed,
  SOCKS5_REPLY.commandNotSupported,
  SOCKS5_REPLY.addressTypeNotSupported,
];
const NO_COMMON_TLS =
  /protocol|version|cipher|handshake failure|insufficient security|key too small|sigalg|renegotiation/;
const ERRNO_OUTCOMES: Partial<Record<string, Outcome>> = {
  ECONNREFUSED: 'closed-port',
  ECONNRESET: 'dropped',
  ETIMEDOUT: 'no-connection',
  EAFNOSUPPORT: 'cannot-dial',
  EACCES: 'cannot-dial',
  EPERM: 'cannot-dial',
};

export function outcomeOf(observation: Observation): Outcome {
  const outcome = outcomeOfEnd(observation);
  // Under another name or address, a resolver's error page or another site may answer through no fault of the proxy's.
  const isStranger = outcome === 'foreign' || outcome === 'forged-certificate' || outcome === 'forged-handshake';
  return isStranger && isLeakTest(observation.asked) ? 'unreachable' : outcome;
}

function outcomeOfEnd(observation: Observation): Outcome {
  const { end, reached, reused, route, asked } = observation;
  const inTunnel = hasReached(reached, 'tunnel');
  switch (end.kind) {
    case 'response':
      return responseOutcome(observation, end);
    case 'connect-refused':
      return end.status === 0 ? 'denied' : statusOutcome(end);
    case 'socks':
      return socksOutcome(end);
    case 'errno':
      return OUT_OF_SOCKETS.includes(end.code) ? 'out-of-sockets' : (ERRNO_OUTCOMES[end.code] ?? 'no-route');
    case 'closed':
      return end.bytes > 0 ? 'cut' : reused ? 'abandoned' : 'dropped';
    case 'deadline':
      if (reused && end.bytes === 0) return 'abandoned';
      return reached === 'nothing' ? 'no-connection' : 'silent';
    case 'round-trip':
      return 'answer';
    case 'no-datagram':
      return 'no-datagram';
    case 'not-sent':
      return 'cannot-dial';
    case 'cancelled':
      return 'abandoned';
    case 'bad-certificate':
      return inTunnel ? 'forged-certificate' : 'proxy-tls';
    case 'tls-error':
      if (!inTunnel) return 'proxy-tls';
      return reached === 'tunnel' && NO_COMMON_TLS.test(end.code) ? 'forged-handshake' : 'cut';
    case 'other-protocol':
      if (reused) return 'abandoned';
      if (end.expected === 'TLS') return inTunnel ? 'unreachable' : 'proxy-tls';
      return !inTunnel ? 'other-protocol' : route === 'tls' ? 'judge-error' : 'foreign';
    case 'malformed':
      if (route === 'tls' && inTunnel) return 'judge-error';
      // Chunks and compression break in just this way when a body is cut.
      if (end.part !== 'size') return 'cut';
      return asked === REPLY || asked === 'sample' || isLeakTest(asked) ? 'foreign' : 'changed';
  }
}

export function isAnswer(observation: Observation): boolean {
  return !observation.withoutLogin && outcomeOf(observation) === 'answer';
}

/** Whether an error is known to be the proxy's own. */
export function isProxysError({ end }: Observation): boolean {
  return end.kind === 'connect-refused' || (end.kind === 'response' && end.byProxy === true);
}

/** Whether the peer answered in the protocol that was tried. */
export function hasSpoken({ reached }: Pick<Observation, 'reached'>): boolean {
  return hasReached(reached, 'proxy-tls');
}

function responseOutcome({ route, client }: Observation, response: Response): Outcome {
  const { match, status } = response;
  const isChanged = isTampered(response);
  if (!isChanged && (match === 'compared' || match === 'uncompared')) return 'answer';
  if (match === 'cut') return 'cut';
  if (response.byProxy) return statusOutcome(response);
  // Any other error that comes through a verified TLS connection is the judge's own.
  if (route === 'tls') return 'judge-error';
  if (isChanged) return 'changed';
  if (match === 'foreign') return 'foreign';
  if (route === 'tunnel' && status === 429) return 'limited';
  if (route === 'tunnel') return status === 403 || status >= 500 ? 'judge-error' : 'unsupported';
  // The curl stage has seen this proxy forward, and judges often turn browsers away.
  if (client === 'chrome' && (status === 429 || status === 503)) return 'judge-error';
  return status === 429 ? 'limited' : statusOutcome(response);
}

function statusOutcome({ status, meaning, loginSchemes }: Response): Outcome {
  if (meaning) return MEANING_OUTCOMES[meaning];
  if (status === 429) return 'limited';
  if (loginSchemes) return 'login';
  if (DENYING_STATUSES.includes(status)) return 'denied';
  return status === 408 || (status >= 500 && ![501, 505, 511].includes(status)) ? 'unreachable' : 'unsupported';
}

function socksOutcome({ version, step, code }: SocksReply): Outcome {
  if (step !== 'request') return 'login';
  if (version === 4) return code === SOCKS4_REPLY.rejected ? 'denied' : 'login';
  return DENYING_SOCKS5.includes(code) ? 'denied' : 'unreachable';
}
