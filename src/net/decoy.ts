// A bare connection to an address that is nobody's. If it opens, something on our own network has answered it.
import { networkInterfaces } from 'node:os';
import type { Endpoint } from '../common/endpoint.js';
import { canonicalAddress } from '../proxy/addresses.js';
import { afterPendingReads } from './deadline.js';
import { dialAny } from './dial.js';
import type { Dial } from './network.js';

type Outcome = 'opens' | 'no-route' | 'shut';

/** Providers' caches and filters sit on this port. */
export const WEB_PORT = 80;
/** The discard port, which nothing has a reason to intercept. */
const UNUSED_PORT = 9;
/** The first is kept for documentation (RFC 5737). The second stands for the addresses that never leave this machine. */
const NOBODY = { far: '192.0.2.1', loopback: '127.255.255.254' };
const WAIT_MS = 1000;
const REMEMBERED_MS = 60_000;

export class Decoy {
  readonly #trials = new Map<string, { at: number; outcome: Promise<Outcome> }>();

  constructor(private readonly dial: Dial) {}

  /** Whether connections open even where nothing listens, as behind some VPN clients. */
  async opensEverything(beside: string): Promise<boolean> {
    return (await this.#try({ host: beside, port: UNUSED_PORT })) === 'opens';
  }

  /** Whether something on our network answers in this server's place. `showsUs` says that it came out at our own address. */
  async isIntercepted(server: Endpoint, showsUs = false): Promise<boolean> {
    const outcome = await this.#try(server);
    if (outcome === 'opens') return showsUs || !(await this.opensEverything(server.host));
    // If the decoy address has no route, the only sign is that the answer came from our own address.
    return outcome === 'no-route' && showsUs && server.port === WEB_PORT;
  }

  #try({ host: given, port }: Endpoint): Promise<Outcome> {
    const host = canonicalAddress(given) ?? given;
    const isLoopback = host.startsWith('127.');
    // A server on this machine may well listen at every loopback address.
    if (isLoopback && port !== WEB_PORT) return Promise.resolve('shut');
    const nobody = { host: isLoopback ? NOBODY.loopback : NOBODY.far, port };
    return isOfThisMachine(host) ? Promise.resolve('shut') : this.#shared(nobody);
  }

  #shared(nobody: Endpoint): Promise<Outcome> {
    const [key, now] = [`${nobody.host} ${nobody.port}`, performance.now()];
    const last = this.#trials.get(key);
    if (last && now - last.at < REMEMBERED_MS) return last.outcome;
    const outcome = this.#connect(nobody);
    this.#trials.set(key, { at: now, outcome });
    return outcome;
  }

  #connect({ host, port }: Endpoint): Promise<Outcome> {
    return new Promise((resolve) => {
      const cancelTimer = afterPendingReads(WAIT_MS, () => giveUp({ kind: 'cancelled' }));
      const giveUp = dialAny(this.dial, [host], port, (outcome) => {
        cancelTimer();
        if ('socket' in outcome) outcome.socket.destroy();
        resolve(
          'socket' in outcome ? 'opens' : 'code' in outcome && outcome.code === 'ENETUNREACH' ? 'no-route' : 'shut',
        );
      });
    });
  }
}

function isOfThisMachine(host: string): boolean {
  return Object.values(networkInterfaces()).some((list) => list?.some(({ address }) => address === host));
}
