import type { Endpoint } from '../../common/endpoint.js';
import type { Scheme } from '../../proxy/proxy.js';
import type { Result } from '../../result/result.js';

/** A working proxy, with one of its protocols. */
export type Peer = Pick<Result, 'host' | 'port' | 'user' | 'pass' | 'tunnel' | 'udp' | 'remoteDns'> & {
  scheme: Scheme;
};
export type NamedPeer = Peer & { name: string };

/** One program's configuration file. */
export interface ClientFormat {
  type: string;
  extension: string;
  /** The most proxies that it takes. */
  most?: number;
  /** What the proxy has that the format cannot express, to follow "with". */
  obstacle(peer: Peer): string | undefined;
  /** With no peer, the file must block all traffic. */
  write(peers: readonly NamedPeer[]): string;
}

/** For programs that connect directly unless they are given some proxy. Only root could listen here. */
export const CLOSED: Endpoint = { host: '127.0.0.1', port: 1 };

/** For programs that send everything through CONNECT, plain HTTP too. */
export function lackOfTunnel({ scheme, tunnel }: Peer): string | undefined {
  return scheme.startsWith('http') && tunnel === false ? 'no tunnels' : undefined;
}

export function textOf(lines: readonly string[]): string {
  return `${lines.join('\n')}\n`;
}
