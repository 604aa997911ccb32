// Whether each service answers in its own protocol.
import { once } from 'node:events';
import net from 'node:net';
import { listGridSessions } from '../browser/index.js';
import type { Endpoint } from '../common/endpoint.js';
import { listen } from '../common/listen.js';

const DEADLINE_MS = 2000;

export const queueAnswers = (at: Endpoint) => answers(at, 'list-tube-used\r\n', 'USING');
export const cacheAnswers = (at: Endpoint) => answers(at, 'version\r\n', 'VERSION');
export const vncAnswers = (at: Endpoint) => answers(at, '', 'RFB ');

/** A grid says that it is not ready while it is merely full, so one with a node counts. */
export async function gridAnswers(url: string, token?: string): Promise<boolean> {
  const status = await listGridSessions(url, token).catch(() => null);
  return status !== null && status.slots.total > 0;
}

export async function isPortFree(at: Endpoint): Promise<boolean> {
  const server = await listen(net.createServer(), at).catch(() => null);
  await server?.close();
  return server !== null;
}

async function answers(at: Endpoint, question: string, start: string): Promise<boolean> {
  const socket = net.connect(at.port, at.host).on('error', () => undefined);
  try {
    socket.write(question);
    const [reply] = (await once(socket, 'data', { signal: AbortSignal.timeout(DEADLINE_MS) })) as [Buffer];
    return reply.toString('latin1').startsWith(start);
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}
