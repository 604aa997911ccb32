// What a check saw, as plain data. It can be printed, stored, and judged again with no network. Only the loop writes to
// it, and only by adding.
import type { Comparison } from '../judge/comparison.js';
import type { Meaning } from '../net/gateway-errors.js';
import type { ConnectRefused, Failure, Phase } from '../net/facts.js';
import type { Barred } from '../net/network.js';
import type { SocksTarget } from '../net/proxy-connection.js';
import type { Scheme } from '../proxy/proxy.js';
import type { Heartbeat } from '../result/heartbeat.js';

/** Times in a record are milliseconds since its check began. Its texts hold no password. */
export interface CheckRecord {
  readonly version: 2;
  readonly timeoutMs: number;
  readonly hasLogin: boolean;
  /** The requests that say whether the proxy works. */
  readonly observations: readonly Observation[];
  readonly controls: readonly Control[];
  /** What each judge that responded can show, by name. */
  readonly judges: Readonly<Record<string, JudgeFacts>>;
  /** Our own addresses, as the judges and the proxy saw them. */
  readonly ownAddresses: readonly string[];
  /** Moved through the proxy by all stages, in both directions. */
  readonly bytes: number;
  /** The requests that measure a proxy which works. Their failures never make it dead, but a forgery makes it unsafe. */
  readonly measurements?: readonly Observation[];
  readonly wanted?: Wanted;
  /** Set if the check ends at the first answer. */
  readonly heartbeat?: Heartbeat;
  /** Set if Chrome dials from another place than the curl stage did: that place. */
  readonly elsewhere?: string;
  /** Set if the proxy was never dialled. */
  readonly undialled?: Barred | 'judge-itself';
  /** Set if a kind of judge was named, and none of that kind was working. */
  readonly absentJudge?: 'http' | 'https';
  /** Set if no judge of this kind was named. */
  readonly unnamedJudge?: 'http' | 'https';
  /** Set if the check was given up because the judges or our own network stayed down. */
  readonly halted?: Halt;
}

export interface Halt {
  by: 'judge' | 'our-side';
  cause: string;
}

/** What `--samples`, `--speed` and `--reach` asked for. */
export interface Wanted {
  samples?: number;
  speed?: number;
  reach?: string[];
}

/** What a measurement asks for. A `handshake` is made with a `--reach` host, and a `socket` is Chrome's WebSocket. */
export const MEASUREMENTS = ['sample', 'speed', 'udp', 'handshake', 'socket', 'dns', 'ipv6'] as const;

/**
 * The leak tests: the judge's reply under a fresh name, or at its IPv6 address. Many good proxies fail these, so a
 * failure proves nothing.
 */
export function isLeakTest(asked: string): boolean {
  return asked === 'dns' || asked === 'ipv6';
}

/** An HTTP proxy is handed a plain request (`forward`), or any proxy opens a tunnel to a plain or a TLS judge. */
export type Route = 'forward' | 'tunnel' | 'tls';

/** One request. */
export interface Observation {
  client: 'socket' | 'chrome';
  scheme: Scheme;
  route: Route;
  /** The other end: a judge, a `--reach` host or a STUN server. */
  judge: string;
  /** `reply`, a part of the test site, or one of the measurements. */
  asked: string;
  socksTarget?: SocksTarget;
  /** It followed another request on the same connection. */
  reused?: true;
  /** The login was held back, so this shows only what the port speaks. */
  withoutLogin?: true;
  /** The link was left out of the query, since a request with it had been refused. */
  withoutLink?: true;
  /** A SOCKS5 server let us in without asking for the login that we offered. */
  loginUnused?: true;
  startMs: number;
  endMs: number;
  /** How much longer than usual a round trip on our own line took meanwhile, if that was much. */
  queuedMs?: number;
  /** How long its answer may have waited for our busy process to read it, if that was much. */
  lateMs?: number;
  /** When each phase was reached, counted from `startMs`. */
  phases: Partial<Record<Phase, number>>;
  reached: Phase;
  /** For a request whose time ran out: how long the proxy had then been silent. */
  silentMs?: number;
  /** In Chrome: how long the request took, without the delays of a busy machine. */
  networkMs?: number;
  /** Why the proxy's own TLS certificate does not verify. */
  certificateError?: string;
  /** The status with which it opened a tunnel, if that was not 200. */
  connectStatus?: number;
  download?: Download;
  /** For a document that Chrome loaded: what the page itself saw. */
  page?: PageFacts;
  end: Response | Exclude<Failure, ConnectRefused> | OtherEnd;
}

export type OtherEnd =
  /** A handshake, a datagram or a WebSocket made the round trip. */
  | { kind: 'round-trip' }
  /** A UDP relay was granted, and nothing came back through it. */
  | { kind: 'no-datagram' }
  | { kind: 'not-sent'; cause: string };

/** An HTTP response: to a GET, or to a CONNECT that was refused. Status 0 is one that Chrome hides. */
export interface Response extends Comparison {
  kind: 'response' | 'connect-refused';
  status: number;
  /** Unless it was what we asked for: its status text, its error headers and the start of its page. */
  words?: string;
  /** What those words and its headers mean, if they say more than the status. */
  meaning?: Meaning;
  /** Set if it is known that the proxy made this error, and did not pass on the judge's. */
  byProxy?: true;
  retryAfterMs?: number;
  /** The ways of logging in that it offers. */
  loginSchemes?: string[];
  /** The header in which the judge got the login that we gave to the proxy. */
  loginIn?: string;
  /** Whether one of its `askers` is a resolver that we use too. Not set if our own look-up failed. */
  ownResolver?: boolean;
}

/** How much of the speed download came. Its times are counted from the moment that it was asked for. */
export interface Download {
  bytes: number;
  firstMs: number;
  lastMs: number;
}

export interface PageFacts {
  /** The zone that Chrome was told to take, and the one that the page saw. They are spelt alike if they are the same. */
  expectedZone: string | null;
  timezone: string;
  utcOffsetMinutes: number;
  /** Null if WebRTC was not tested on this page. */
  webrtcAddresses: string[] | null;
}

/** Shows whether something other than the proxy was sound during this time. `cause` is null if it was. */
export interface Control {
  /**
   * `our-side` is our network and our process. `host` is the proxy's host, which we may have overloaded. `port` is whether
   * something on our network answers at the proxy's port, whatever the address.
   */
  of: 'judge' | 'our-side' | 'host' | 'port';
  judge?: string;
  asked?: string;
  startMs: number;
  endMs: number;
  cause: string | null;
}

export interface JudgeFacts {
  ours: boolean;
  /** A CDN or a reverse proxy stands before it. */
  fronted: boolean;
  /** It has a host name, and not only an address. */
  named: boolean;
  /** The judge's own time to answer. */
  delayMs: number;
  /** How many of a request's headers it shows. */
  headers: 'all' | 'some' | 'none';
  /** Whether a replayed reply would be noticed. */
  provesFresh: boolean;
  /** It repeats a link in the query, so a change to that link would show. */
  takesLink?: boolean;
  /** It answers for a DNS zone, and it has an IPv6 address. */
  hasZone?: true;
  hasIpv6?: true;
  /** The files that can be compared. */
  parts: string[];
  /** Why those are not all that it offers, or null if they are. */
  siteLimit: string | null;
}

export function newRecord(timeoutMs: number, hasLogin: boolean, wanted?: Wanted): CheckRecord {
  return {
    version: 2,
    timeoutMs,
    hasLogin,
    observations: [],
    controls: [],
    judges: {},
    ownAddresses: [],
    bytes: 0,
    wanted,
  };
}

export function isMeasurement(asked: string | undefined): boolean {
  return (MEASUREMENTS as readonly unknown[]).includes(asked);
}

/** Observations and measurements alike. */
export function requestsIn({ observations, measurements }: CheckRecord): readonly Observation[] {
  return measurements ? observations.concat(measurements) : observations;
}

export function measured({ measurements = [] }: CheckRecord, asked: (typeof MEASUREMENTS)[number]): Observation[] {
  return measurements.filter((seen) => seen.asked === asked);
}

export function responseOf({ end }: Observation): Response | undefined {
  return end.kind === 'response' || end.kind === 'connect-refused' ? end : undefined;
}

export function tookMs({ startMs, endMs, networkMs }: Observation): number {
  return networkMs ?? endMs - startMs;
}

export function isSocks(scheme: Scheme): boolean {
  return scheme === 'socks4' || scheme === 'socks5';
}

/** Whether the full check before this heartbeat found the proxy to carry such requests. */
export function isKnownToCarry({ heartbeat }: CheckRecord, scheme: Scheme, route: Route): boolean {
  if (heartbeat?.protocol !== scheme) return false;
  return route === 'tls' ? heartbeat.tunnel : heartbeat.plainHttp && route === (isSocks(scheme) ? 'tunnel' : 'forward');
}
