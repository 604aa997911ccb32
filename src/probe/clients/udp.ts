// Providers grant UDP ASSOCIATE and then drop the datagrams, so only a round trip counts. A STUN server gives one.
import { isIP } from 'node:net';
import { DATAGRAMS, isStunAnswered } from '../../net/stun-request.js';
import { socks5Address } from '../../net/socks.js';
import type { Attempt, Ending } from './attempt.js';

/** Two reserved bytes and a fragment number. */
const SOCKS_UDP_HEADER = Buffer.alloc(3);
const MIN_WAIT_MS = 300;
/** The datagram must also travel from the proxy to the STUN server, and back. */
const WAIT_FACTOR = 2;

export async function udpRoundTrip({ request, connection, controlTargets }: Attempt): Promise<Ending> {
  const startedAt = performance.now();
  const stun = await controlTargets.stun.locate();
  if (!stun) return { end: { kind: 'not-sent', cause: 'the STUN server could not be found' } };
  await connection.open();
  const { host, port } = await connection.associateUdp();

  // Proxies often name 0.0.0.0, or an address inside their own network. Clients then use the proxy's own.
  const mayDial = isIP(host) && Array.isArray(controlTargets.network.guard(host, [host]));
  const relay = { host: mayDial ? host : (connection.address ?? ''), port };
  const setUpMs = performance.now() - startedAt;
  const waitMs = Math.min((request.timeoutMs - setUpMs) / DATAGRAMS, Math.max(MIN_WAIT_MS, WAIT_FACTOR * setUpMs));
  const prefix = Buffer.concat([SOCKS_UDP_HEADER, socks5Address(stun)]);
  return { end: { kind: port > 0 && (await isStunAnswered(relay, waitMs, prefix)) ? 'round-trip' : 'no-datagram' } };
}
