import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

/** Who sent a request, and the headers that they sent. */
export interface Caller {
  address: string;
  headers: Record<string, string>;
}

export function callerOf(request: IncomingMessage): Caller {
  // `request.headers` drops repeats of some names, and any one of them may hold an address.
  const headers = Object.fromEntries(
    Object.entries(request.headersDistinct).map(([name, values = []]) => [name, values.join(', ')]),
  );
  return { address: peerOf(request.socket), headers };
}

export function peerOf(socket: Socket): string {
  return (socket.remoteAddress ?? '').replace(/^::ffff:(?=\d+\.)/, '');
}
