import net, { type Socket } from 'node:net';
import { formatEndpoint, type Endpoint } from '../common/endpoint.js';
import { messageOf, SetupError } from '../common/errors.js';
import { listen, type Listening } from '../common/listen.js';
import { startStun } from './stun.js';

/** Listens on TCP and, for STUN, on UDP at every endpoint, or at none. `host` and `port` are the first endpoint's. */
export async function openPorts(
  wanted: readonly Endpoint[],
  onConnection: (socket: Socket) => void,
  onStun: (address: string) => void,
): Promise<Listening & { endpoints: Endpoint[] }> {
  const endpoints: Endpoint[] = [];
  const opened: { close(): unknown }[] = [];
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= Promise.all(opened.map((server) => server.close())).then(() => undefined));

  try {
    for (const at of withoutOverlaps(wanted)) {
      const server = net.createServer({ noDelay: true, allowHalfOpen: true }, onConnection);
      const tcp = await listen(server, at);
      opened.push(tcp);
      // With no file descriptor left, one caller is lost. That must not end the judge.
      server.on('error', () => undefined);
      const udp = await startStun(tcp, onStun).catch((error: unknown) => {
        throw new SetupError(`cannot serve STUN on UDP ${formatEndpoint(tcp)}: ${messageOf(error)}`);
      });
      opened.push(udp);
      // A checker asks over TCP before it asks STUN, which shows local addresses that no interface lists.
      server.prependListener('connection', ({ localAddress = '' }) => udp.answerFrom(localAddress));
      endpoints.push({ host: tcp.host, port: tcp.port });
    }
  } catch (error) {
    await close();
    throw error;
  }

  const [first] = endpoints;
  if (!first) throw new SetupError('the judge was given no address to listen on');
  return { ...first, endpoints, close };
}

/** `[::]` takes IPv4 callers too, so the system would refuse `0.0.0.0` on the same port, as it would a repeat. */
function withoutOverlaps(endpoints: readonly Endpoint[]): Endpoint[] {
  return endpoints.filter(({ host, port }, index) => {
    const covers = (other: Endpoint, at: number) =>
      other.port === port && (other.host === host ? at < index : other.host === '::' && host === '0.0.0.0');
    return port === 0 || !endpoints.some(covers);
  });
}
