import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import { pause } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import { reachOf } from '../proxy/addresses.js';

/** How far away an address is: on this machine, on our own network, or beyond it. */
type Distance = 0 | 1 | 2;

interface Answer extends Endpoint {
  at: number;
}

const KEPT_ANSWERS = 3;
const TRIAL_GAP_MS = 500;
const FORGOTTEN_MS = 600_000;

/**
 * A control connection shows only that the network works as far as its own target. If the judges are nearer than a
 * proxy, the controls go to the latest ports that answered from as far away. Times are `performance.now()`.
 */
export class Uplink {
  readonly #answers: Record<1 | 2, Answer[]> = { 1: [], 2: [] };
  readonly #ownAddresses = new Set<string>();
  #listedAt = -Infinity;
  #brokenAt = -Infinity;
  #trial: { startedAt: number; distance: Distance; works: Promise<boolean> } | undefined;

  /** `answers` opens a bare connection, and says whether it opened or was refused. */
  constructor(private readonly answers: (endpoint: Endpoint) => Promise<boolean>) {}

  /** A port opened or refused a connection, this long ago. */
  noteAnswer({ host, port }: Endpoint, agoMs = 0): void {
    const distance = this.distanceOf(host);
    if (distance === 0) return;
    const all = [...this.#answers[distance], { host, port, at: performance.now() - agoMs }].sort((a, b) => b.at - a.at);
    this.#answers[distance] = all
      .filter((one, at) => all.findIndex((other) => other.host === one.host) === at)
      .slice(0, KEPT_ANSWERS);
  }

  /**
   * Whether the network reached as far as this address: without a known break since `from`, and at `at` or later. Null if
   * there is nothing to tell it by.
   */
  async reaches(address: string, from: number, at: number): Promise<boolean | null> {
    const distance = this.distanceOf(address);
    if (distance === 0) return true;
    const now = performance.now();
    const known = [...this.#answers[2], ...(distance === 1 ? this.#answers[1] : [])].filter(
      (one) => now - one.at < FORGOTTEN_MS,
    );
    if (known.length === 0) return null;
    const works = known.some((one) => one.at >= at) || (await this.#try(known, distance, at));
    return works && this.#brokenAt < from;
  }

  /** Checks share one control, so those ports get few connections. */
  #try(endpoints: Endpoint[], distance: Distance, notBefore: number): Promise<boolean> {
    const last = this.#trial;
    if (last?.distance === distance && last.startedAt >= notBefore) return last.works;
    const startedAt = Math.max(performance.now(), (last?.startedAt ?? -Infinity) + TRIAL_GAP_MS);
    const works = pause(startedAt - performance.now()).then(async () => {
      const hasAnswer = (await Promise.all(endpoints.map(this.answers))).includes(true);
      if (!hasAnswer) this.#brokenAt = startedAt;
      return hasAnswer;
    });
    this.#trial = { startedAt, distance, works };
    return works;
  }

  distanceOf(host: string): Distance {
    const isLoopback = host.startsWith('127.') || (host.includes(':') && ipaddr.process(host).range() === 'loopback');
    return isLoopback || this.isOnAnInterface(host) ? 0 : reachOf(host) === 'public' ? 2 : 1;
  }

  /** Loopback is left out. An address stays ours after its interface has gone down. */
  isOnAnInterface(host: string): boolean {
    if (performance.now() - this.#listedAt > FORGOTTEN_MS) {
      this.#listedAt = performance.now();
      for (const { address } of Object.values(networkInterfaces()).flatMap((list) => list ?? []))
        if (address !== '::1' && address !== '127.0.0.1') this.#ownAddresses.add(address);
    }
    return this.#ownAddresses.has(host);
  }
}
