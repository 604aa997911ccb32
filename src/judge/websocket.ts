import { randomBytes } from 'node:crypto';
import { Connection, type HttpRequest } from '../net/connection.js';
import { withDeadline } from '../net/deadline.js';
import { NetError } from '../net/facts.js';
import { requestText } from '../net/http.js';
import type { DirectOptions } from './direct-request.js';

/** Whether the judge accepts a WebSocket from us, with no proxy. A server in front of it may not pass one on. */
export async function acceptsWebSocket(
  { target, path, headers }: HttpRequest,
  { network, addresses, timeoutMs, signal }: DirectOptions,
): Promise<boolean> {
  const connection = new Connection(network);
  const upgrade = {
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': randomBytes(16).toString('base64'),
  };
  try {
    return await withDeadline(connection, timeoutMs, signal, async () => {
      await connection.connect(addresses, target.port);
      if (target.tls) await connection.secure(target);
      connection.wire.send(requestText('GET', path, { ...headers, ...upgrade }));
      return /^HTTP\/1\.1 101\b/.test(await connection.wire.line());
    });
  } catch (error) {
    if (!(error instanceof NetError)) throw error;
    return false;
  } finally {
    connection.abort();
  }
}
