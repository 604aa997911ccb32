import { once } from 'node:events';
import type { AddressInfo, Server, Socket } from 'node:net';
import { formatEndpoint, type Endpoint } from './endpoint.js';
import { codeOf, messageOf, SetupError } from './errors.js';

export interface Listening extends Endpoint {
  /** Stops listening and cuts every connection. */
  close(): Promise<void>;
}

export async function listen(server: Server, at: Endpoint): Promise<Listening> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
  });
  try {
    await once(server.listen({ host: at.host, port: at.port, backlog: 4096 }), 'listening');
  } catch (error) {
    const cause = codeOf(error) === 'EADDRINUSE' ? 'the port is taken' : messageOf(error);
    throw new SetupError(`cannot listen on ${formatEndpoint(at)}: ${cause}`, { cause: error });
  }
  return {
    host: at.host,
    port: (server.address() as AddressInfo).port,
    close: () =>
      new Promise((resolve) => {
        server.close(() => resolve());
        for (const socket of sockets) socket.destroy();
      }),
  };
}
