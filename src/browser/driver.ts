import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';

/** One look at the judge through one proxy. */
export interface Visit {
  proxy: Proxy & { scheme: Scheme };
  /** The address that `proxy.host` resolved to and that passed the guard. Dial it, not the name, wherever TLS allows. */
  address: string;
  /** Null leaves Chrome's own zone. */
  timezone: string | null;
  /** The only thing that Chrome opens. No request goes to another origin, redirects included. */
  url: string;
  /** Whether `url` is our judge's test page, rather than a reply to read as it is. */
  testPage: boolean;
  stun: Endpoint | null;
  /** For the page alone. Waiting for a browser does not count. */
  timeoutMs: number;
}

/** What the page observed. */
export interface Sighting {
  loaded: true;
  /** The judge's reply as it was sent. Null if the test page could not fetch it. */
  reply: string | null;
  timezone: string;
  /** East of UTC is positive. */
  utcOffsetMinutes: number;
  loadMs: number;
  /** Null without the test page. */
  parts: { script: boolean; image: boolean; websocket: boolean } | null;
  /** Addresses that WebRTC gave away. Null if that could not be tested, as when no STUN server answers at all. */
  webrtcAddresses: string[] | null;
}

/** Chrome worked, but the page did not arrive. The proxy or the judge is to blame. */
export interface PageFailure {
  loaded: false;
  reason: 'refused' | 'timeout' | 'reset' | 'tls' | 'auth' | 'denied' | 'tls-intercepted' | 'tampered';
  detail: string;
}

export interface BrowserDriver {
  /** Rejects with a SetupError that gives the remedy if there is no Chrome or no grid. */
  start(): Promise<void>;
  /** Rejects only when our side failed, or when the signal aborts. */
  visit(visit: Visit, signal: AbortSignal): Promise<Sighting | PageFailure>;
  /** Leaves no window, session or process behind. */
  close(): Promise<void>;
}

export interface DriverOptions {
  /** The program, if it is not in a usual place. */
  chrome?: string;
  /** A Selenium 4 grid to use instead of a local Chrome. */
  grid?: string;
  /** More certificates to trust, as PEM text. */
  ca?: string;
  dataDir: string;
  /** How many visits the caller runs at once. */
  browsers: number;
  /** This machine's address as the grid's nodes reach it. */
  relayHost?: string;
  log: Log;
}

/** What tests and benchmarks vary. */
export interface Tuning {
  /** Visits after which a Chrome is replaced. */
  retireAfter?: number;
  /** False lets WebRTC go around the proxy, as it does in a Chrome that nobody has set up. */
  webrtcPolicy?: boolean;
}
