import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import type { Target } from '../net/connection.js';
import type { Failure, HttpResponse, Phase } from '../net/facts.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';

/** One proxy in one browser context. */
export interface Visit {
  proxy: Proxy & { scheme: Scheme };
  /** The address that `proxy.host` resolved to and that passed the guard. It is dialled in place of the name. */
  address: string;
  /** Null leaves Chrome's own zone. */
  timezone: string | null;
  /** The server that WebRTC is tested with. */
  stun: Endpoint | null;
  /** Used for our own handshake with the proxy, which finds the cause of a failure that Chrome hides. */
  timeoutMs: number;
  /** Whether a SOCKS proxy is sent the judge's name or its address. */
  socksTarget: 'name' | 'address';
  /** The judges that Chrome may reach. */
  targets: Target[];
}

/** What a page refers to. Chrome sends the headers that go with each. */
export type Resource = 'document' | 'reply' | 'style' | 'script' | 'image';

/** A full URL on a judge. Only the time that the request takes counts, and not the wait for a busy Chrome. */
export interface PageRequest {
  target: Target;
  url: string;
  timeoutMs: number;
}

/** How a request ended. Chrome shows less than a socket does, so `reached` is the last phase that is certain. */
export interface Ending {
  reached: Phase;
  end: HttpResponse | Failure;
}

/** One attempt at one URL. The times are those of `performance.now()`. */
export interface Fetched extends Ending {
  startedAt: number;
  endedAt: number;
  /** How long it took, without the delays of a busy machine. */
  networkMs: number;
  /** For a document that loaded with a status of success: what the page saw. East of UTC is positive. */
  zone?: { timezone: string; utcOffsetMinutes: number };
}

/** A tab that has its proxy and zone. It makes one request at a time, and one attempt at each. */
export interface Page {
  /** Moved through the proxy so far. The relay counts them. Without it they are estimated from headers and bodies. */
  readonly bytes: number;
  /** Anything but a document needs a document of the same judge to be open. */
  fetch(resource: Resource, request: PageRequest): Promise<Fetched>;
  /** Opens a WebSocket, which must echo its first message. */
  echo(request: PageRequest): Promise<'echoed' | 'closed' | 'silent'>;
  /** The addresses that WebRTC gives away. Null if that cannot be tested, as when no STUN server answers at all. */
  webrtcAddresses(): Promise<string[] | null>;
}

export interface BrowserDriver {
  /** Rejects with a SetupError that says what to do if there is no Chrome or no grid. */
  start(): Promise<void>;
  /**
   * Lends `use` a blank page. If the grid loses it, `use` is called again with another. Rejects only when our side
   * failed, or when the signal aborts.
   */
  visit<T>(visit: Visit, signal: AbortSignal, use: (page: Page) => Promise<T>): Promise<T>;
  /** The other machine from which Chrome would dial this proxy. Null if it is dialled from this one. */
  dialsFrom?(proxy: Visit['proxy']): Promise<string | null>;
  /** Leaves no window, session or process behind. */
  close(): Promise<void>;
}

export interface DriverOptions {
  /** The program, if it is not in a usual place. */
  chrome?: string;
  /** A Selenium 4 grid to use instead of a local Chrome. */
  grid?: string;
  /** For a grid that `up --share` has opened. */
  token?: string;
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
