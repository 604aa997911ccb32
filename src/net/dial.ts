import { isIPv4, type Socket } from 'node:net';
import { codeOf } from '../common/errors.js';
import type { Failure } from './facts.js';
import type { Dial } from './network.js';

export interface Dialled {
  socket: Socket;
  address: string;
}

const NEXT_ADDRESS_MS = 400;
const NO_IPV6 = ['ENETUNREACH', 'EADDRNOTAVAIL', 'EAFNOSUPPORT'];

/**
 * Connects to the first of a host's addresses that opens. The next is tried when one fails or is slow. `done` is called
 * once. The function that is returned gives up.
 */
export function dialAny(
  dial: Dial,
  addresses: readonly string[],
  port: number,
  done: (outcome: Dialled | Failure) => void,
): (failure: Failure) => void {
  const untried = worthTrying(addresses);
  const dialling = new Set<Socket>();
  let firstFailure: Failure | undefined;
  let timer: NodeJS.Timeout | undefined;

  const finish = (outcome: Dialled | Failure) => {
    clearTimeout(timer);
    for (const socket of dialling) socket.destroy();
    dialling.clear();
    done(outcome);
  };
  const dialNext = () => {
    clearTimeout(timer);
    const address = untried.shift() ?? '';
    const socket = dial(port, address);
    dialling.add(socket);
    socket.on('connect', () => dialling.delete(socket) && finish({ socket, address }));
    socket.on('error', (error) => {
      if (!dialling.delete(socket)) return;
      firstFailure ??= errno(error, address);
      if (untried.length > 0) dialNext();
      else if (dialling.size === 0) finish(firstFailure);
    });
    if (untried.length > 0) timer = setTimeout(dialNext, NEXT_ADDRESS_MS);
  };

  dialNext();
  return (failure) => dialling.size > 0 && finish(failure);
}

/** The first address, then one of the other family, then two more. */
function worthTrying([first = '', ...others]: readonly string[]): string[] {
  if (others.length === 0) return [first];
  return [...new Set([first, others.find((other) => !isIPv4(other)) ?? first, ...others.slice(0, 2)])];
}

function errno(error: Error, address: string): Failure {
  const code = codeOf(error) ?? error.message;
  // Systems have three ways to say that they have no IPv6.
  return { kind: 'errno', code: !isIPv4(address) && NO_IPV6.includes(code) ? 'EAFNOSUPPORT' : code };
}
