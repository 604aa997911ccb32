import { within } from '../common/async.js';
import { messageOf } from '../common/errors.js';
import type { Target } from '../net/connection.js';
import type { Network } from '../net/network.js';
import { reachOf } from '../proxy/addresses.js';
import { askersIn, underFreshName } from './zone-names.js';
import type { Baseline } from './baseline.js';
import { callerIn } from './caller.js';
import { fetchDirectly } from './direct-request.js';
import { readReply } from './read-reply.js';
import { REPLY, sentTo, type JudgeRequest } from './request.js';

/** What our own look-up of a name in the zone found, or why it failed. */
export type OwnLookUp = { addresses: string[]; resolvers: string[] } | { cause: string };

interface TracedJudge {
  target: Target;
  baseline: Baseline | null;
  request(asked: string): JudgeRequest;
}

export interface TraceContext {
  network: Network;
  /** Aborts when the pool closes. */
  signal: AbortSignal;
  /** Hears of our own address each time that the judge shows it. */
  onOwnAddress: (address: string) => void;
}

/** Our IPv6 address and our resolver's may both change while a worker runs. */
const FRESH_MS = 60_000;
const DEADLINE_MS = 5000;
const MOST_RESOLVERS = 256;

/** What a judge sees of us without a proxy, over IPv6 and in DNS. The leak tests compare a proxy's answers with it. */
export class OwnTraces {
  /** The address at which proxies are tried over IPv6, if the judge has one. */
  ipv6: string | undefined;
  readonly #resolvers = new Set<string>();
  readonly #latest = new Map<string, { at: number; outcome: Promise<unknown> }>();

  constructor(
    private readonly judge: TracedJudge,
    private readonly context: TraceContext,
  ) {}

  /** Tries an address that the judge may have. One that we cannot reach is believed only if it is public. */
  async findIpv6(address: string | undefined): Promise<void> {
    const { network } = this.context;
    const isAllowed = address !== undefined && Array.isArray(network.guard(address, [address], true));
    this.ipv6 = isAllowed && reachOf(address) === 'public' ? address : undefined;
    if (isAllowed && (await this.#askOverIpv6(address))) this.ipv6 = address;
  }

  /** Makes sure that our present IPv6 address is among our own. */
  async refreshIpv6(): Promise<void> {
    const { ipv6 } = this;
    if (ipv6) await this.#unlessFresh('ipv6', () => this.#askOverIpv6(ipv6));
  }

  /** `resolvers` has all that we were ever seen to use, since a large resolver asks from many addresses. */
  lookUp(zone: string): Promise<OwnLookUp> {
    return this.#unlessFresh(zone, async () => {
      const target = underFreshName(this.judge.target, zone);
      try {
        const addresses = await within(DEADLINE_MS, this.context.network.resolver.resolveNow(target.host), null);
        if (!addresses?.length) return { cause: addresses ? 'its names do not exist' : 'our resolver did not answer' };
        const reading = await this.#fetch(sentTo(this.judge.request(REPLY), target), this.judge.target.address);
        const askers = (reading && askersIn(reading)) ?? [];
        if (askers.length === 0) return { cause: 'the judge did not see the look-up' };
        if (this.#resolvers.size > MOST_RESOLVERS) this.#resolvers.clear();
        for (const { ip } of askers) this.#resolvers.add(ip);
        return { addresses, resolvers: [...this.#resolvers] };
      } catch (error) {
        return { cause: messageOf(error) };
      }
    });
  }

  async #askOverIpv6(address: string): Promise<boolean> {
    const reading = await this.#fetch(this.judge.request(REPLY), address).catch(() => null);
    const own = reading && callerIn(reading, this.judge.baseline?.reading ?? reading).address;
    if (own) this.context.onOwnAddress(own);
    return Boolean(own);
  }

  async #fetch(request: JudgeRequest, address: string) {
    const { network, signal } = this.context;
    const { status, body } = await fetchDirectly(request, {
      network,
      addresses: [address],
      timeoutMs: DEADLINE_MS,
      signal,
    });
    return status === 200 ? readReply(body.toString()) : null;
  }

  #unlessFresh<T>(name: string, ask: () => Promise<T>): Promise<T> {
    const latest = this.#latest.get(name);
    if (latest && performance.now() - latest.at < FRESH_MS) return latest.outcome as Promise<T>;
    const outcome = ask();
    this.#latest.set(name, { at: performance.now(), outcome });
    return outcome;
  }
}
