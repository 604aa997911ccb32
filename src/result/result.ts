import { MASK, maskedUrl, proxyUrl, type Proxy, type Scheme } from '../proxy/proxy.js';

export const STATUSES = ['ok', 'unsafe', 'dead', 'unknown'] as const;
export const ANONYMITIES = ['elite', 'anonymous', 'transparent'] as const;
export const LEAKS = ['exit', 'headers', 'ipv6'] as const;
export const STAGES = ['curl', 'timezone', 'browser'] as const;
export const REASONS = {
  unsafe: ['tampered', 'tls-intercepted'],
  dead: ['refused', 'timeout', 'reset', 'dns', 'tls', 'auth', 'denied', 'not-a-proxy'],
  unknown: ['judge', 'browser', 'local', 'private', 'expired', 'stopped'],
} as const;

export type Status = (typeof STATUSES)[number];
export type Anonymity = (typeof ANONYMITIES)[number];
export type Leak = (typeof LEAKS)[number];
export type StageName = (typeof STAGES)[number];
export type Reason = (typeof REASONS)[keyof typeof REASONS][number];

export interface Place {
  country: string | null;
  city: string | null;
  latitude: number;
  longitude: number;
}

/** What the page itself observed. */
export interface BrowserResult {
  exitIp: string;
  timezone: string;
  utcOffsetMinutes: number;
  webrtcLeak: boolean | null;
  loadMs: number;
  score: number;
}

/** Who announces the exit address. `hosting` is true for a known hosting network, and otherwise not known. */
export interface ExitNetwork {
  asn: number;
  name: string;
  hosting: true | null;
}

/** What `--samples` measured. The times are null if no sample succeeded. */
export interface Samples {
  tried: number;
  succeeded: number;
  medianMs: number | null;
  p95Ms: number | null;
  jitterMs: number | null;
  exits: number;
}

/** The requests of the kinds that a proxy carries. One that failed through a judge or our own side is left out. */
export interface Requests {
  tried: number;
  failed: number;
}

/** `subnet` is the client subnet that it passed on. */
export interface Resolver {
  ip: string;
  country: string | null;
  asn: number | null;
  subnet: string | null;
}

/** Who looked a name up for the proxy. `ours` is null if our own look-up failed. */
export interface Dns {
  resolvers: Resolver[];
  ours: boolean | null;
  /** Set if a client subnet holds our address, and not the exit. */
  ownSubnet?: true;
}

/** For each test that was wanted and did not run, why not. docs/results.md lists the names. */
export type Untested = Record<string, string>;

/** What is known about one proxy. Whatever was not tested is null. `scheme` is the one that the list named. */
export interface Result extends Proxy {
  /** The URL to use: with the best protocol that worked. */
  proxy: string;
  status: Status;
  reason: Reason | null;
  detail: string | null;
  /** The last stage that handled the proxy. */
  stage: string | null;
  protocols: Scheme[];
  /** Whether an `http://` judge, and whether an `https://` one, can be reached through it. */
  plainHttp: boolean | null;
  tunnel: boolean | null;
  exitIp: string | null;
  rotating: boolean | null;
  latencyMs: number | null;
  anonymity: Anonymity | null;
  evidence: string[];
  geo: Place | null;
  timezone: string | null;
  utcOffsetMinutes: number | null;
  browser: BrowserResult | null;
  checkedAt: string | null;
  /** Whether every part of our judge's test site arrived unchanged. */
  contentIntact: boolean | null;
  /** Whether a SOCKS proxy resolves names itself, and whether a datagram made the round trip through it. */
  remoteDns: boolean | null;
  udp: boolean | null;
  network: ExitNetwork | null;
  /** The country that the list named, as an ISO code. */
  claimedCountry: string | null;
  samples: Samples | null;
  bytesPerSecond: number | null;
  /** For each `--reach` host, as `host:port`: whether a verified TLS handshake got through. */
  reaches: Record<string, boolean | null> | null;
  requests: Requests | null;
  /** The distinct exits that `--samples` saw, up to 256 of them. `samples.exits` counts them all. */
  sampledExits: string[] | null;
  untested: Untested | null;
  /** Where the curl worker that gave the verdict checks from. */
  vantage: string | null;
  label: string | null;
  /** Only the history knows these three. docs/watching.md defines them. */
  availability: number | null;
  observed: number | null;
  failedRequests: number | null;
  dns: Dns | null;
  exitIpv6: string | null;
  /** Where our own address showed: as the IPv4 exit, in a header, or as an IPv6 address in either. */
  leaks: Leak[] | null;
}

/** The Result of a proxy that no stage has seen yet. */
export function blankResult(proxy: Proxy): Result {
  return {
    proxy: proxyUrl(proxy),
    scheme: proxy.scheme,
    host: proxy.host,
    port: proxy.port,
    user: proxy.user,
    pass: proxy.pass,
    status: 'unknown',
    reason: null,
    detail: null,
    stage: null,
    protocols: [],
    plainHttp: null,
    tunnel: null,
    exitIp: null,
    rotating: null,
    latencyMs: null,
    anonymity: null,
    evidence: [],
    geo: null,
    timezone: null,
    utcOffsetMinutes: null,
    browser: null,
    checkedAt: null,
    contentIntact: null,
    remoteDns: null,
    udp: null,
    network: null,
    claimedCountry: proxy.claimedCountry ?? null,
    samples: null,
    bytesPerSecond: null,
    reaches: null,
    requests: null,
    sampledExits: null,
    untested: null,
    vantage: proxy.sentTo ?? null,
    label: proxy.label ?? null,
    availability: null,
    observed: null,
    failedRequests: null,
    dns: null,
    exitIpv6: null,
    leaks: null,
    ...(proxy.listedAs && { listedAs: proxy.listedAs }),
  };
}

/** The fields that say why a proxy is not `ok`. The reason decides the status. */
export function verdict(reason: Reason, detail: string): Pick<Result, 'status' | 'reason' | 'detail' | 'checkedAt'> {
  return { status: statusOf(reason), reason, detail, checkedAt: new Date().toISOString() };
}

export function statusOf(reason: Reason): Status {
  const has = (reasons: readonly Reason[]) => reasons.includes(reason);
  return has(REASONS.dead) ? 'dead' : has(REASONS.unsafe) ? 'unsafe' : 'unknown';
}

/** The proxy as it should be dialled: with the best protocol that worked, else as it was listed. */
export function usableProxy({ protocols, scheme, host, port, user, pass, listedAs }: Result): Proxy {
  return { scheme: preferredScheme(protocols) ?? scheme, host, port, user, pass, ...(listedAs && { listedAs }) };
}

export const PREFERRED_SCHEMES: readonly Scheme[] = ['https', 'http', 'socks5', 'socks4'];

export function preferredScheme(protocols: readonly Scheme[]): Scheme | undefined {
  return PREFERRED_SCHEMES.find((scheme) => protocols.includes(scheme));
}

export function maskResult(result: Result): Result {
  return { ...result, proxy: maskedUrl(usableProxy(result)), pass: result.pass === null ? null : MASK };
}

/** A payload carries the record of its check, which is no part of the Result. Every output leaves it out with this. */
export function withoutRecord<Fields extends Result>(result: Fields): Fields {
  if (!('record' in result)) return result;
  const shown = { ...result };
  Reflect.deleteProperty(shown, 'record');
  return shown;
}
