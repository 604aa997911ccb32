import net, { isIP, isIPv6 } from 'node:net';
import { backoffMs, pause, within } from '../common/async.js';
import { messageOf, UsageError } from '../common/errors.js';
import type { Target } from '../net/connection.js';
import { Decoy } from '../net/decoy.js';
import { waitAskedBy } from '../net/http.js';
import { describeBarred } from '../net/network.js';
import { reachOf } from '../proxy/addresses.js';
import type { Baseline } from './baseline.js';
import { callerIn } from './caller.js';
import { compare } from './compare.js';
import type { Comparison } from './comparison.js';
import { fetchDirectly, JudgeFailure, type DirectResponse } from './direct-request.js';
import { OwnTraces, type TraceContext } from './own-traces.js';
import { preflight } from './preflight.js';
import { Reputation } from './reputation.js';
import { REPLY, requestFor, type JudgeRequest } from './request.js';

export interface JudgeContext extends TraceContext {
  timeoutMs: number;
  /** Whether a response differs in a way that would count as tampering if it came through a proxy. */
  isChanged: (comparison: Comparison) => boolean;
  onChange: () => void;
}

export interface Outage {
  cause: string;
  since: number;
  /** The end of the wait that it asked for with `Retry-After`, or 0. */
  restUntil: number;
  unreachable: boolean;
}

/** A direct request that shows how the judge was doing. `cause` is null if all was well. */
export interface JudgeControl {
  startedAt: number;
  endedAt: number;
  cause: string | null;
  outOfSockets?: boolean;
}

interface RequestOptions {
  ours?: Baseline['ours'];
  withoutLink?: boolean;
}

const CONTROL_GAP_MS = { ours: 200, other: 500, metered: 2000 };
const RECENT_MS = 60_000;
const MAX_REST_MS = 3_600_000;
const IPV6_WAIT_MS = 1000;
const PREFLIGHT_TRIES = 3;
/** A busy machine adds to each measure of the delay, so the lowest of many is taken. */
const KEPT_DELAYS = 16;
/**
 * How long a worker may go without an answer from a judge before it asks. Public judges are other people's, so they are
 * asked less.
 */
const IDLE_GAP_MS = { near: 5000, public: 30_000 };

/** One judge: how to ask it, what its replies look like, and whether it is working. Times are `performance.now()`. */
export class Judge {
  /** The URL without its query, which may hold a key. A number is added if another judge has the same. */
  readonly name: string;
  readonly target: Target;
  /** Null until a preflight has passed. */
  baseline: Baseline | null = null;
  /** Null while it is up. */
  outage: Outage | null = { cause: 'it has not answered yet', since: 0, restUntil: 0, unreachable: false };
  readonly reputation = new Reputation();
  readonly traces: OwnTraces;
  readonly #url: URL;
  readonly #controls = new Map<string, { startedAt: number; control: Promise<JudgeControl> }>();
  #trouble = { endedAt: -Infinity, cause: '' };
  #delaysMs: number[] = [];
  #ipv6OfName: string | undefined;
  #metered = false;
  #learning: Promise<void> | null = null;
  #recovering = false;

  constructor(
    url: string,
    private readonly context: JudgeContext,
    others: readonly Judge[],
  ) {
    this.#url = new URL(url);
    const { origin, pathname, hostname, host, port, protocol, username, password } = this.#url;
    const isTaken = others.some(({ name }) => name === origin + pathname);
    this.name = `${origin}${pathname}${isTaken ? `#${others.length + 1}` : ''}`;
    if (username || password)
      throw new UsageError(`the judge ${this.name} has a login in its URL, which every proxy would get to see`);
    const tls = protocol === 'https:';
    const bare = hostname.replace(/^\[|\]$/g, '');
    this.target = { host: bare, port: Number(port) || (tls ? 443 : 80), tls, authority: host, address: bare };
    this.traces = new OwnTraces(this, context);
  }

  get failedRecently(): boolean {
    return performance.now() - this.#trouble.endedAt < RECENT_MS || this.reputation.isPoor;
  }

  /** The judge's own time to answer. It is no part of a proxy's latency. */
  get delayMs(): number {
    return this.#delaysMs.length > 0 ? Math.round(Math.min(...this.#delaysMs)) : 0;
  }

  /** `asked` is `reply`, or the name of a part. */
  request(asked: string, { ours = this.baseline?.ours ?? null, withoutLink }: RequestOptions = {}): JudgeRequest {
    const link = !withoutLink && (this.baseline?.echoes.link ?? false);
    return requestFor({ url: this.#url, target: this.target, ours, link }, asked);
  }

  async start(): Promise<void> {
    await this.control(REPLY, 0, 0);
  }

  /**
   * Asks the judge directly, no earlier than `notBefore`. The control fails too if the judge had any trouble after
   * `since`. Callers share requests, so the judge gets a few a second however many proxies fail.
   */
  async control(asked: string, since: number, notBefore: number): Promise<JudgeControl> {
    const part = this.baseline?.parts.has(asked) ? asked : REPLY;
    const control = this.#recovering ? null : await this.#sharedControl(part, notBefore);
    if (control?.outOfSockets || (control && !this.outage && this.#trouble.endedAt < since)) return control;
    return { startedAt: since, endedAt: performance.now(), cause: this.outage?.cause ?? this.#trouble.cause };
  }

  /** Asks the judge directly, unless that was done a short while ago. */
  keepInTouch(): void {
    const isNear = this.baseline?.ours ?? (isIP(this.target.address) && reachOf(this.target.address) !== 'public');
    const now = performance.now();
    void this.control(REPLY, now, now - IDLE_GAP_MS[isNear ? 'near' : 'public']);
  }

  get #gapMs(): number {
    return CONTROL_GAP_MS[this.#metered ? 'metered' : this.baseline?.ours ? 'ours' : 'other'];
  }

  #sharedControl(asked: string, notBefore: number): Promise<JudgeControl | null> {
    const last = this.#controls.get(asked);
    if (last && last.startedAt >= notBefore) return last.control;
    const startedAt = Math.max(performance.now(), (last?.startedAt ?? -Infinity) + this.#gapMs);
    const control = pause(startedAt - performance.now(), this.context.signal).then(() =>
      this.#recovering ? { startedAt, endedAt: startedAt, cause: this.#trouble.cause } : this.#test(asked),
    );
    this.#controls.set(asked, { startedAt, control });
    return control;
  }

  async #test(asked: string): Promise<JudgeControl> {
    const startedAt = performance.now();
    const ended = (cause: string | null) => ({ startedAt, endedAt: performance.now(), cause });
    try {
      if (!(await this.#isAsLearnt(asked))) await (this.#learning ??= this.#learn());
    } catch (error) {
      if (this.baseline && error instanceof JudgeFailure && error.facts.outOfSockets)
        return { ...ended(error.message), outOfSockets: true };
      if (!this.context.signal.aborted) this.#goDown(error);
      return ended(messageOf(error));
    }
    // An answer to a request from before the outage does not end it.
    if (this.outage && startedAt >= this.outage.since) {
      if (this.#recovering) this.#trouble.endedAt = performance.now();
      this.outage = null;
      this.#recovering = false;
      this.context.onChange();
    }
    return ended(null);
  }

  /** Checks a direct response as it would one through a proxy. */
  async #isAsLearnt(asked: string): Promise<boolean> {
    const { baseline } = this;
    if (!baseline) return false;
    const request = this.request(asked);
    const response = await this.#fetch(request);
    const comparison = compare(response, baseline, { asked, request, scrub: (text) => text });
    const { match, exit } = comparison;
    const isSame = match === 'compared' && !this.context.isChanged(comparison);
    if (isSame && exit) this.context.onOwnAddress(exit);
    if (match === 'error' && asked === REPLY) throw new JudgeFailure(`it answered with HTTP ${response.status}`);
    return isSame;
  }

  /** Runs the preflight: at the start, and again when the judge has changed, as by a restart. */
  async #learn(): Promise<void> {
    const hasChanged = this.baseline !== null;
    const cause = this.outage?.cause ?? 'it was restarted, or has changed its replies';
    if (hasChanged) this.#trouble = { endedAt: Infinity, cause };
    try {
      const { target } = this;
      const isIntercepted = () =>
        new Decoy(this.context.network.dial).isIntercepted({ host: target.address, port: target.port });
      const baseline = await preflight({ url: this.#url, target, fetch: this.#fetchPatiently, isIntercepted });
      this.baseline = baseline;
      this.context.onOwnAddress(callerIn(baseline.reading, baseline.reading).address ?? '');
      // A route that drops IPv6 must not hold up the start.
      await within(IPV6_WAIT_MS, this.traces.findIpv6(this.#ipv6OfName ?? baseline.ours?.ipv6), null);
    } finally {
      if (hasChanged) this.#trouble = { endedAt: performance.now(), cause };
      this.#learning = null;
    }
  }

  /** A preflight takes several requests, and a judge that fails now and then must still get through it. */
  readonly #fetchPatiently = async (request: JudgeRequest, localAddress?: string): Promise<DirectResponse> => {
    for (let tries = 1; ; tries++) {
      try {
        return await this.#fetch(request, localAddress);
      } catch (error) {
        if (tries === PREFLIGHT_TRIES || !(error instanceof JudgeFailure) || error.facts.restMs !== 0) throw error;
        this.#trouble = { endedAt: Math.max(this.#trouble.endedAt, performance.now()), cause: error.message };
      }
    }
  };

  async #fetch(request: JudgeRequest, localAddress?: string): Promise<DirectResponse> {
    const { network, signal } = this.context;
    const response = await fetchDirectly(request, {
      network: localAddress
        ? { tls: network.tls, dial: (port, host) => net.connect({ port, host, localAddress }) }
        : network,
      addresses: await this.#addresses(),
      timeoutMs: Math.min(10_000, Math.max(2000, this.context.timeoutMs)),
      signal,
    });
    const { status, headers, address, delayMs } = response;
    this.target.address = address;
    this.#metered ||= headers.has('x-rl');
    if (status === 429 || status >= 500)
      throw new JudgeFailure(`it answered with HTTP ${status}`, { restMs: waitAskedBy(response) ?? 0 });
    this.#delaysMs = [...this.#delaysMs.slice(1 - KEPT_DELAYS), delayMs];
    return response;
  }

  async #addresses(): Promise<string[]> {
    const { network } = this.context;
    const { host, address } = this.target;
    // While the judge is up, its address is not looked up again, so that controls do not wait behind a list's look-ups.
    const found = isIP(host) || (!this.outage && isIP(address)) ? [address] : await network.resolver.resolveNow(host);
    const allowed = network.guard(host, found, true);
    if (!Array.isArray(allowed)) throw new JudgeFailure(describeBarred(allowed));
    this.#ipv6OfName = allowed.find((one) => isIPv6(one)) ?? this.#ipv6OfName;
    if (!isIP(address)) this.target.address = allowed[0] ?? host;
    return allowed;
  }

  #goDown(error: unknown): void {
    const now = performance.now();
    const { restMs = 0, unreachable = false } = error instanceof JudgeFailure ? error.facts : {};
    const cause = messageOf(error);
    const since = this.#recovering ? (this.outage?.since ?? now) : now;
    this.#trouble = { endedAt: now, cause };
    this.outage = { cause, since, restUntil: restMs > 0 ? now + Math.min(MAX_REST_MS, restMs) : 0, unreachable };
    if (this.#recovering) return;
    this.#recovering = true;
    void this.#recover(since);
    this.context.onChange();
  }

  async #recover(since: number): Promise<void> {
    const { signal } = this.context;
    const isDown = () => this.outage?.since === since && !signal.aborted;
    for (let attempt = 1; isDown(); attempt++) {
      const restMs = (this.outage?.restUntil ?? 0) - performance.now();
      await pause(Math.max(restMs, backoffMs(attempt, this.#gapMs, attempt < 30 ? 2000 : 30_000)), signal);
      if (isDown()) await this.#test(REPLY);
    }
  }
}
