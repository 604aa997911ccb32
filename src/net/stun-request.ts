import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';

const BINDING_REQUEST = Buffer.from('000100002112a442', 'hex');
const BINDING_SUCCESS = Buffer.from('0101', 'hex');
/** UDP sends nothing again by itself, so one request is this many datagrams. */
export const DATAGRAMS = 4;

/** Whether a STUN request that is sent to `to`, behind `prefix`, is answered. `waitMs` is for each datagram. */
export async function isStunAnswered(to: Endpoint, waitMs: number, prefix: Buffer = Buffer.alloc(0)): Promise<boolean> {
  const id = randomBytes(12);
  const socket = createSocket(isIPv6(to.host) ? 'udp6' : 'udp4');
  const answered = new Promise<boolean>((resolve) => {
    socket
      .on('error', () => resolve(false))
      .on('message', (datagram) => {
        const start = datagram.indexOf(id) - BINDING_REQUEST.length;
        if (start >= 0 && datagram.subarray(start, start + 2).equals(BINDING_SUCCESS)) resolve(true);
      });
  });
  try {
    for (let sent = 0; sent < DATAGRAMS; sent++) {
      socket.send(Buffer.concat([prefix, BINDING_REQUEST, id]), to.port, to.host);
      const answer = await within(waitMs, answered, null);
      if (answer !== null) return answer;
    }
    return false;
  } finally {
    socket.close();
  }
}
