import type { Endpoint } from '../../common/endpoint.js';
import type { Target } from '../../net/connection.js';
import type { Ending } from '../driver.js';

export interface Login {
  user: string;
  pass: string;
}

export interface ProxyServer extends Endpoint {
  scheme: 'http' | 'socks4' | 'socks5';
}

/** Chrome's way to the judge: the proxy itself, or our relay in front of it. */
export interface Route {
  /** The proxy that Chrome is given. */
  server: ProxyServer;
  login: Login | null;
  /** Moved through the proxy, if they are counted. */
  readonly bytes?: number;
  /** Takes how Chrome saw its latest request end, and adds the cause that Chrome hides. Rejects if the fault is ours. */
  explain(target: Target, seen: Ending): Promise<Ending>;
}
