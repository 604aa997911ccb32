// Providers grant UDP ASSOCIATE and then drop the datagrams, so only a round trip counts. A STUN server gives one.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { isIP, isIPv6 } from 'node:net';
import { within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import { withDeadline } from '../net/deadline.js';
import { failureIn } from '../net/facts.js';
import { socks5Address } from '../net/socks.js';
import { quickestMs, type Subject } from './subject.js';

const BINDING_REQUEST = Buffer.from('000100002112a442', 'hex');
const BINDING_SUCCESS = Buffer.from('0101', 'hex');
/** Two reserved bytes and a fragment number. */
const SOCKS_UDP_HEADER = Buffer.alloc(3);
const DATAGRAMS = 4;
const MIN_WAIT_MS = 300;
const TRIES = 5;

/** Null if it could not be told. `stunWorks` is the control. */
export async function testUdp(
  subject: Subject,
  stun: Endpoint,
  stunWorks: () => Promise<boolean>,
): Promise<boolean | null> {
  const { client, recorder, signal } = subject;
  const waitMs = Math.min(recorder.record.timeoutMs / DATAGRAMS, Math.max(MIN_WAIT_MS, quickestMs(subject)));
  let greetedAndClosed = 0;
  for (let tries = 1; tries <= TRIES; tries++) {
    await client.hangUp();
    const connection = client.connection('socks5');
    try {
      const granted = await withDeadline(connection, recorder.record.timeoutMs, signal, async () => {
        await connection.open();
        return connection.associateUdp();
      });
      const relay = { host: relayAddress(subject, granted.host, connection.address ?? ''), port: granted.port };
      if (relay.port > 0 && (await roundTrip(relay, Buffer.concat([SOCKS_UDP_HEADER, socks5Address(stun)]), waitMs)))
        return true;
      if (!(await stunWorks())) return null;
      subject.measured.notes.push('it granted a UDP relay, but no answer of the STUN server came back through it');
      return false;
    } catch (error) {
      const failure = failureIn(error);
      if (failure.kind === 'socks') return failure.step === 'request' ? false : null;
      if (failure.kind !== 'closed' && failure.kind !== 'errno') return null;
      if (connection.reached === 'greeting') greetedAndClosed++;
    } finally {
      await client.close(connection);
    }
  }
  return greetedAndClosed === TRIES ? false : null;
}

/** Whether a STUN request that is sent to `to`, behind `prefix`, is answered. */
export async function roundTrip(to: Endpoint, prefix: Buffer, waitMs: number): Promise<boolean> {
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

/** Proxies often name 0.0.0.0, or an address inside their own network. Clients then use the proxy's own. */
function relayAddress({ network }: Subject, named: string, proxyAddress: string): string {
  return isIP(named) && Array.isArray(network.guard(named, [named])) ? named : proxyAddress;
}
