// What a check saw, as plain data. It can be printed, stored, and judged again with no network.
import type { Comparison } from '../judge/comparison.js';
import type { ConnectRefused, Failure, Phase } from '../net/facts.js';
import type { Barred } from '../net/network.js';
import type { SocksTarget } from '../net/proxy-connection.js';
import type { Scheme } from '../proxy/proxy.js';
import type { Result } from '../result/result.js';

/** Times in a record are milliseconds since its check began. Its texts hold no password. */
export interface CheckRecord {
  version: 1;
  timeoutMs: number;
  hasLogin: boolean;
  /** Set if the proxy was never dialled. */
  undialled?: Barred | 'judge-itself';
  observations: Observation[];
  controls: Control[];
  /** What each judge that responded can show, by name. */
  judges: Record<string, JudgeFacts>;
  /** Set if a kind of judge was named, and none of that kind was working. */
  absentJudge?: 'http' | 'https';
  /** Set if the check was given up because the judges or our own network stayed down. */
  halted?: { by: 'judge' | 'our-side'; cause: string };
  /** Ours, as the judges and the proxy saw them. */
  ownAddresses: string[];
  /** Moved through the proxy by all stages, in both directions. */
  bytes: number;
  measured?: Measured;
  /** The rule that decided. It is written for readers, and no rule reads it. */
  rule?: string;
  /** Observations that were left out to keep a stored record small. */
  omitted?: number;
  /** The browser stage's own record, if the proxy got that far. */
  browser?: CheckRecord;
  /** In that record: what the page itself saw. */
  page?: PageFacts;
}

export interface PageFacts {
  /** The zone that Chrome was told to take, and the one that the page saw. They are spelt alike if they are the same. */
  expectedZone: string | null;
  timezone: string;
  utcOffsetMinutes: number;
  loadMs: number;
  websocket: boolean | null;
  /** Null if WebRTC could not be tested. */
  webrtcAddresses: string[] | null;
}

/** An HTTP proxy is handed a plain request (`forward`), or any proxy opens a tunnel to a plain or a TLS judge. */
export type Route = 'forward' | 'tunnel' | 'tls';

/** One request. */
export interface Observation {
  client: 'socket' | 'chrome';
  scheme: Scheme;
  route: Route;
  judge: string;
  /** `reply`, a part of the test site, `speed`, or `handshake` for a `--reach` host. */
  asked: string;
  socksTarget?: SocksTarget;
  /** It followed another request on the same connection. */
  reused?: true;
  /** The login was held back, so this shows only what the port speaks. */
  withoutLogin?: true;
  startMs: number;
  endMs: number;
  /** When each phase was reached, counted from `startMs`. */
  phases: Partial<Record<Phase, number>>;
  reached: Phase;
  /** For a request whose time ran out: how long the proxy had then been silent. */
  silentMs?: number;
  /** Why the proxy's own TLS certificate does not verify. */
  certificateError?: string;
  end: Response | Exclude<Failure, ConnectRefused>;
}

/** An HTTP response: to a GET, or to a CONNECT that was refused. Status 0 is one that Chrome hides. */
export interface Response extends Comparison {
  kind: 'response' | 'connect-refused';
  status: number;
  /** Unless it was what we asked for: its status text, its error headers and the start of its page. */
  words?: string;
  retryAfterMs?: number;
  /** The ways of logging in that it offers. */
  loginSchemes?: string[];
}

/** Shows whether something other than the proxy was sound during this time. `cause` is null if it was. */
export interface Control {
  /** `our-side` is our network and our process. `host` is the proxy's host, which we may have overloaded. */
  of: 'judge' | 'our-side' | 'host';
  judge?: string;
  asked?: string;
  startMs: number;
  endMs: number;
  cause: string | null;
}

export interface JudgeFacts {
  ours: boolean;
  /** A CDN or a balancer stands in front of it. */
  fronted: boolean;
  /** It has a host name, and not only an address. */
  named: boolean;
  /** How long it thinks before it answers. */
  delayMs: number;
  /** How many of a request's headers it shows. */
  headers: 'all' | 'some' | 'none';
  /** Whether a replayed reply would be noticed. */
  provesFresh: boolean;
  /** The files that can be compared. */
  parts: string[];
  /** For our judge: why those are not the whole test site, or null if they are. */
  siteLimit: string | null;
}

export type Measured = Partial<Pick<Result, 'samples' | 'bytesPerSecond' | 'udp' | 'reaches'>> & { notes: string[] };

export function newRecord(timeoutMs: number, hasLogin: boolean): CheckRecord {
  return { version: 1, timeoutMs, hasLogin, observations: [], controls: [], judges: {}, ownAddresses: [], bytes: 0 };
}

export function responseOf({ end }: Observation): Response | undefined {
  return end.kind === 'response' || end.kind === 'connect-refused' ? end : undefined;
}

export function isSocks(scheme: Scheme): boolean {
  return scheme === 'socks4' || scheme === 'socks5';
}
