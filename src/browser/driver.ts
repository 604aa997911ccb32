import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Target } from '../net/connection.js';
import type { Failure, HttpResponse, Phase } from '../net/facts.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';

/** The pages to load through one proxy, in order and in one browser context. */
export interface Visit {
  proxy: Proxy & { scheme: Scheme };
  /** The address that `proxy.host` resolved to and that passed the guard. It is dialled in place of the name. */
  address: string;
  /** Null leaves Chrome's own zone. */
  timezone: string | null;
  stun: Endpoint | null;
  /** For each page. Only the time that its requests take counts, and not the wait for a browser. */
  timeoutMs: number;
  /** Whether a SOCKS proxy is sent the judge's name or its address. */
  socksTarget: 'name' | 'address';
  pages: PagePlan[];
}

/** Full URLs on one judge. With another judge than ours there is only `document`, which is its reply. */
export interface PagePlan {
  target: Target;
  document: string;
  script?: string;
  style?: string;
  image?: string;
  reply?: string;
  /** A WebSocket that echoes its first message. */
  socket?: string;
}

/** How a request ended. Chrome shows less than a socket does, so `reached` is the last phase that is certain. */
export interface Ending {
  reached: Phase;
  end: HttpResponse | Failure;
}

/** One try at one URL. The times are those of `performance.now()`. */
export interface Fetched extends Ending {
  /** Exactly as in the PagePlan. */
  url: string;
  startedAt: number;
  endedAt: number;
}

export interface PageObservation {
  /** Every try in order, the document's first. Parts are left out if the document failed or the time ran out. */
  fetched: Fetched[];
  /** Null if the document did not load with a status of success. */
  seen: {
    timezone: string;
    /** East of UTC is positive. */
    utcOffsetMinutes: number;
    /** The wait for the document plus that for its slowest part, as if the parts had loaded side by side. */
    loadMs: number;
    /** Null if none was planned, or if the time ran out. */
    websocket: boolean | null;
  } | null;
}

export interface VisitReport {
  /** One for each plan, even after an earlier one failed. */
  pages: PageObservation[];
  /** Addresses that WebRTC gave away. Null if that could not be tested, as when no STUN server answers at all. */
  webrtcAddresses: string[] | null;
  /** Moved through the proxy. The relay counts them. Without it they are estimated from headers and bodies. */
  bytes: number;
}

export interface BrowserDriver {
  /** Rejects with a SetupError that says what to do if there is no Chrome or no grid. */
  start(): Promise<void>;
  /** Rejects only when our side failed, or when the signal aborts. */
  visit(visit: Visit, signal: AbortSignal): Promise<VisitReport>;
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

/** Settings that only tests and benchmarks change. */
export interface Tuning {
  /** Visits after which a Chrome is replaced. */
  retireAfter?: number;
  /** False lets WebRTC go around the proxy, as it does in Chrome by default. */
  webrtcPolicy?: boolean;
}
