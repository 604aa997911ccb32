import { randomUUID } from 'node:crypto';
import { isIP } from 'node:net';
import { backoffMs, pause } from '../common/async.js';
import { messageOf, UsageError } from '../common/errors.js';
import { fetchOn, retryAfterMs, type HttpRequest, type Target } from '../proxy/channel.js';
import { ProxyFailure } from '../proxy/failure.js';
import type { Network } from '../proxy/network.js';
import { examine, type Baseline } from './baseline.js';
import { preflight, type AskDirectly } from './preflight.js';

export interface JudgeContext {
  network: Network;
  timeoutMs: number;
  /** Aborts when the pool closes. */
  signal: AbortSignal;
  /** Our own addresses, as judges have seen them. */
  ownAddresses: Set<string>;
  onChange: (judge: Judge) => void;
}

interface Probe {
  startedAt: number;
  /** How long the answer took, or null if there was none. */
  tookMs: Promise<number | null>;
}

const PROBE_GAP_MS = 200;
/** ip-api allows 45 requests a minute. */
const METERED_PROBE_GAP_MS = 2000;
const SHAKY_MS = 60_000;
const MAX_REST_MS = 3_600_000;

/** One judge: how to ask it, what its replies look like, and whether it is working. Times are `performance.now()`. */
export class Judge {
  /** The URL without its query, which may hold a key. */
  readonly name: string;
  readonly target: Target;
  /** Null until a preflight has passed. */
  baseline: Baseline | null = null;
  /** Why it is down, since when, and until when it asked to be left alone. Null while it is up. */
  outage: { cause: string; since: number; restUntil: number } | null = {
    cause: 'it has not answered yet',
    since: 0,
    restUntil: 0,
  };
  readonly #url: URL;
  #troubleAt = -Infinity;
  #gapMs = PROBE_GAP_MS;
  #probe: Probe | null = null;
  #recovering = false;

  constructor(
    url: string,
    private readonly context: JudgeContext,
  ) {
    this.#url = new URL(url);
    const { origin, pathname, hostname, host, port, protocol, username, password } = this.#url;
    this.name = origin + pathname;
    if (username || password)
      throw new UsageError(`the judge ${this.name} has a login in its URL, which every proxy would get to see`);
    const tls = protocol === 'https:';
    const bare = hostname.replace(/^\[|\]$/g, '');
    this.target = { host: bare, port: Number(port) || (tls ? 443 : 80), tls, authority: host, address: bare };
  }

  /** Whether it has failed lately, so that its word against a proxy counts for less. */
  get shaky(): boolean {
    return performance.now() - this.#troubleAt < SHAKY_MS;
  }

  /** A request with a fresh value: for the reply, or for a part of the test page. */
  request(part?: string, session = this.baseline?.ours?.session): HttpRequest & { nonce: string } {
    const nonce = randomUUID();
    const { pathname, search } = this.#url;
    // httpbin hides Via and X-Forwarded-For without show_env.
    const query = `nonce=${nonce}&${session ? `session=${encodeURIComponent(session)}` : 'show_env=1'}${part ? `&part=${part}` : ''}`;
    const headers = {
      Host: this.target.authority,
      // Cloudflare's trace repeats nothing else.
      'User-Agent': `proxybus (${nonce})`,
      Accept: '*/*',
      'Accept-Encoding': 'identity',
      Connection: 'close',
    };
    return { target: this.target, path: `${pathname}${search}${search ? '&' : '?'}${query}`, headers, nonce };
  }

  async start(): Promise<void> {
    await this.#probeAfter(0).tookMs;
  }

  /**
   * Whether a failure through a proxy, in an exchange that began at `since`, cannot be this judge's doing. It must
   * answer a direct request now, and have had no trouble since. To rule out a timeout it must also answer briskly.
   */
  async isBlameless(since: number, timedOutAfterMs?: number): Promise<boolean> {
    if (this.outage) return false;
    // A timeout was long in coming, so an answer from just before its end says enough.
    const notBefore = Math.max(since, performance.now() - (timedOutAfterMs ? this.#gapMs : 0));
    const tookMs = await this.#probeAfter(notBefore).tookMs;
    return tookMs !== null && this.#troubleAt < since && tookMs <= (timedOutAfterMs ?? Infinity) / 2;
  }

  /** Callers share probes, so the judge gets a few a second however many proxies fail. */
  #probeAfter(notBefore: number): Probe {
    const last = this.#probe;
    if (last && last.startedAt >= notBefore) return last;
    const startedAt = Math.max(performance.now(), (last?.startedAt ?? -Infinity) + this.#gapMs);
    const turn =
      startedAt > performance.now() ? pause(startedAt - performance.now(), this.context.signal) : Promise.resolve();
    return (this.#probe = { startedAt, tookMs: turn.then(() => (this.#recovering ? null : this.#test())) });
  }

  async #test(): Promise<number | null> {
    const startedAt = performance.now();
    try {
      await this.#compare();
    } catch (error) {
      if (!this.context.signal.aborted) this.#goDown(error);
      return null;
    }
    // An answer to a request from before the outage does not end it.
    if (this.outage && startedAt >= this.#troubleAt - 1) {
      this.outage = null;
      this.context.onChange(this);
    }
    return performance.now() - startedAt;
  }

  /** Checks a direct reply as it would a proxy's, and learns the judge anew if it has changed, as by a restart. */
  async #compare(): Promise<void> {
    if (this.baseline) {
      const { body, nonce } = await this.#ask();
      const echo = examine(body, nonce, this.baseline);
      if (!(echo instanceof ProxyFailure)) return void this.context.ownAddresses.add(echo.exit);
      if (!this.outage) this.#troubleAt = performance.now();
    }
    this.baseline = await preflight((part) => this.#ask(part, ''));
    this.context.ownAddresses.add(this.baseline.reading.origins[0] ?? '');
  }

  async #ask(part?: string, session?: string): ReturnType<AskDirectly> {
    const { network, signal, timeoutMs } = this.context;
    const request = this.request(part, session);
    const response = await network.attempt(Math.min(10_000, Math.max(2000, timeoutMs)), signal, async (attempt) => {
      let failure: unknown;
      for (const address of await this.#addresses()) {
        const wire = await network
          .connect(address, this.target.port, attempt)
          .catch((error: unknown) => void (failure ??= error));
        if (!wire) continue;
        this.target.address = address;
        return fetchOn(wire, request, network);
      }
      throw failure;
    });
    if (response.headers.has('x-rl')) this.#gapMs = METERED_PROBE_GAP_MS;
    if (response.status === 200) return { ...response, nonce: request.nonce };
    const rest = [429, 503].includes(response.status) ? retryAfterMs(response.headers) : undefined;
    throw new ProxyFailure('judge', `it answered with HTTP ${response.status}`, { retryAfterMs: rest });
  }

  async #addresses(): Promise<string[]> {
    const { network } = this.context;
    const { host, address } = this.target;
    // While it is up it stays where it was found, so that probes do not wait behind a list's look-ups.
    const found = isIP(host) || (!this.outage && isIP(address)) ? [address] : await network.resolver.resolveNow(host);
    const allowed = network.guard(host, found, true);
    if (allowed instanceof ProxyFailure) throw allowed;
    if (!isIP(address)) this.target.address = allowed[0] ?? host;
    return allowed;
  }

  #goDown(error: unknown): void {
    const now = (this.#troubleAt = performance.now());
    const failure = error instanceof ProxyFailure ? error : null;
    const cause =
      failure?.reason === 'tls-intercepted' ? `${failure.message}; if you trust it, pass --ca` : messageOf(error);
    const restMs = Math.min(MAX_REST_MS, failure?.facts.retryAfterMs ?? 0);
    const isNews = !this.#recovering;
    this.outage = {
      cause,
      since: isNews ? now : (this.outage?.since ?? now),
      restUntil: restMs > 0 ? now + restMs : 0,
    };
    if (!isNews) return;
    void this.#recover();
    this.context.onChange(this);
  }

  async #recover(): Promise<void> {
    const { signal } = this.context;
    this.#recovering = true;
    for (let attempt = 1; this.outage && !signal.aborted; attempt++) {
      const longestMs = attempt < 30 ? 2000 : 30_000;
      await pause(
        Math.max(this.outage.restUntil - performance.now(), backoffMs(attempt, this.#gapMs, longestMs)),
        signal,
      );
      await this.#test();
    }
    this.#recovering = false;
  }
}
