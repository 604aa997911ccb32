import { clip, grouped } from '../common/text.js';
import type { BadCertificate, ConnectRefused, Failure, SocksReply } from './facts.js';
import { OUT_OF_SOCKETS } from './network.js';
import { LOGIN_TOO_LONG, METHOD, SOCKS4_REPLY, SOCKS5_REPLY } from './socks.js';

const ERRNO_WORDS: Partial<Record<string, string>> = {
  ECONNREFUSED: 'the port is closed',
  ECONNRESET: 'it reset the connection',
  ETIMEDOUT: 'the port does not answer',
  EAFNOSUPPORT: 'this machine has no IPv6 route to it',
  EACCES: 'this machine forbids the connection (EACCES)',
  EPERM: 'this machine forbids the connection (EPERM)',
};

const SOCKS5_WORDS: Partial<Record<number, string>> = {
  [SOCKS5_REPLY.notAllowed]: 'its rules forbid the connection',
  [SOCKS5_REPLY.commandNotSupported]: 'it does not support the request',
  [SOCKS5_REPLY.addressTypeNotSupported]: 'it does not support that kind of address',
};

/** What happened, in words. "It" is the peer. */
export function describeFailure(failure: Exclude<Failure, ConnectRefused>): string {
  switch (failure.kind) {
    case 'errno':
      return OUT_OF_SOCKETS.includes(failure.code)
        ? `this machine has run out of sockets (${failure.code})`
        : (ERRNO_WORDS[failure.code] ?? `it cannot be reached (${failure.code})`);
    case 'closed':
      return `it closed the connection ${failure.bytes > 0 ? `after ${grouped(failure.bytes)} bytes of its answer` : 'without an answer'}`;
    case 'deadline':
      return `no complete answer within ${seconds(failure.afterMs)}${failure.bytes > 0 ? ` (${grouped(failure.bytes)} bytes came)` : ''}`;
    case 'cancelled':
      return 'we hung up, since the answer was no longer needed';
    case 'other-protocol':
      return `it does not speak ${failure.expected}${failure.text ? `: it answered with ${sampleOf(failure.text)}` : ''}`;
    case 'malformed':
      return failure.part === 'size' ? 'its answer is far too large' : `its answer has broken ${failure.part}`;
    case 'tls-error':
      return `the TLS handshake failed (${failure.code})`;
    case 'bad-certificate':
      return `its certificate does not verify (${failure.error})`;
    case 'socks':
      return describeSocks(failure);
  }
}

export function describeCertificate({ subject, issuer, fingerprint }: BadCertificate): string[] {
  const facts = { subject, issuer, 'SHA-256 fingerprint': fingerprint };
  return Object.entries(facts).flatMap(([name, value]) => (value ? [`certificate ${name}: ${clip(value, 200)}`] : []));
}

export function seconds(ms: number): string {
  return `${Math.round(ms / 100) / 10} s`;
}

function describeSocks({ version, step, code }: SocksReply): string {
  if (step === 'method')
    return code === METHOD.gssapi
      ? 'it wants a GSSAPI login, which proxybus cannot give'
      : 'it accepts none of our ways to log in';
  if (step === 'login')
    return code === LOGIN_TOO_LONG
      ? 'SOCKS5 cannot carry a user name or password of over 255 bytes'
      : 'it rejected the login';
  if (version === 5) return `${SOCKS5_WORDS[code] ?? 'it could not reach the judge'} (SOCKS5 reply ${code})`;
  return `${code === SOCKS4_REPLY.rejected ? 'it rejected the request' : 'it does not accept the user'} (SOCKS4 reply ${code})`;
}

function sampleOf(text: string): string {
  const readable = /^[ -~]{4,80}/.exec(text)?.[0];
  return readable ? `"${readable}"` : `the bytes ${Buffer.from(text, 'latin1').toString('hex', 0, 8)}`;
}
