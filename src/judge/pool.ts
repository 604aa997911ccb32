import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { Condition, within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import { SetupError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { reachOf } from '../proxy/addresses.js';
import type { Network } from '../proxy/network.js';
import type { Baseline } from './baseline.js';
import { Judge } from './judge.js';

/** Used only when the user names no judge. */
export const PUBLIC_JUDGES = [
  'http://httpbin.org/get',
  'http://azenv.net/',
  'http://httpbingo.org/get',
  'https://www.cloudflare.com/cdn-cgi/trace',
  'https://httpbin.org/get',
  'https://api.ipify.org/',
];
export const PUBLIC_STUN: Endpoint = { host: 'stun.cloudflare.com', port: 3478 };

export interface PoolOptions {
  urls: readonly string[];
  network: Network;
  timeoutMs: number;
  /** A worker waits for ever for a judge to come back. A single run gives up. */
  patient: boolean;
  log: Log;
}

export type ReadyJudge = Judge & { baseline: Baseline };
export type Transport = 'plain' | 'tls';

/** No judge works, so the run cannot finish. */
export class NoJudgeError extends SetupError {
  override name = 'NoJudgeError';
}

/** How long a judge that has gone down is waited for, and how long if it asked for time itself. */
const OUTAGE_MS = 8000;
const LONGEST_REST_MS = 120_000;
const STRAGGLER_MS = 2000;
const RECHECK_MS = 250;

/** Spreads requests over the judges that work, and takes one back when it recovers. */
export class JudgePool {
  readonly ownAddresses = new Set<string>();
  readonly judges: readonly Judge[];
  /** Set once a run has given up on its judges. */
  failure: NoJudgeError | null = null;
  readonly #closed = new AbortController();
  readonly #changed = new Condition();
  readonly #warned = new Set<Judge>();
  #started = false;
  #turn = 0;
  #reviewer: NodeJS.Timeout | undefined;

  constructor(private readonly options: PoolOptions) {
    const { urls, network, timeoutMs } = options;
    const { signal } = this.#closed;
    setMaxListeners(0, signal);
    const context = { network, timeoutMs, signal, ownAddresses: this.ownAddresses, onChange: this.#onChange };
    this.judges = [...new Set(urls.length > 0 ? urls : PUBLIC_JUDGES)].map((url) => new Judge(url, context));
  }

  /** The preflight. Once one judge has passed, the slow ones get a moment more, and join when they can. */
  async start(): Promise<void> {
    const all = Promise.all(this.judges.map((judge) => judge.start()));
    const first = async () => {
      while (!this.available && !this.#started) await this.#changed.wait();
    };
    await Promise.race([all, first().then(() => within(STRAGGLER_MS, all, null))]);
    this.#started = true;

    const isPrivate = ({ target }: Judge) => isIP(target.address) && reachOf(target.address) === 'private';
    if (this.options.urls.length > 0 && this.judges.some(isPrivate)) this.options.network.allowPrivate = true;
    this.#review();
    if (this.#closed.signal.aborted) return;
    this.#reviewer = setInterval(() => this.#review(), RECHECK_MS).unref();
    for (const judge of this.judges) this.#onChange(judge);
  }

  get available(): boolean {
    return this.judges.some(({ outage }) => !outage);
  }

  /** What `status` and the panel show of each judge. */
  states(): { url: string; up: boolean; cause: string | null }[] {
    return this.judges.map(({ name, outage }) => ({ url: name, up: !outage, cause: outage?.cause ?? null }));
  }

  has(transport: Transport): boolean {
    return this.judges.some((judge) => transportOf(judge) === transport);
  }

  /** Whether a judge of this kind is up, or has gone down so lately that it is worth waiting for. */
  expects(transport?: Transport): boolean {
    const now = performance.now();
    return this.judges.some((judge) => {
      if (transport && transportOf(judge) !== transport) return false;
      if (!judge.outage) return true;
      const { since, restUntil } = judge.outage;
      const resting = restUntil > 0 && restUntil - since <= LONGEST_REST_MS && now < restUntil + STRAGGLER_MS;
      return resting || (judge.baseline !== null && now - since < OUTAGE_MS);
    });
  }

  /** The next of the working judges that `merit` rates highest. One rated below zero is never picked. */
  pick(merit: (judge: ReadyJudge) => number): ReadyJudge | null {
    const ready = this.judges.filter((judge): judge is ReadyJudge => !judge.outage && judge.baseline !== null);
    const highest = Math.max(0, ...ready.map(merit));
    const best = ready.filter((judge) => merit(judge) === highest);
    // Steps of the golden ratio spread evenly whatever the rhythm of the callers, which plain turns do not.
    this.#turn = (this.#turn + 0.618_033_988_75) % 1;
    return best[Math.floor(this.#turn * best.length)] ?? null;
  }

  /** Resolves when a judge is up, when the run gives up, or when the signal aborts. */
  async whenBack(signal: AbortSignal): Promise<void> {
    while (!this.available && !this.#closed.signal.aborted && !signal.aborted) await this.#changed.wait();
  }

  get patient(): boolean {
    return this.options.patient;
  }

  close(): void {
    clearInterval(this.#reviewer);
    this.#closed.abort();
    this.#changed.notifyAll();
  }

  #review(): void {
    if (!this.options.patient && !this.failure && !this.expects()) this.#giveUp();
    this.#changed.notifyAll();
  }

  #giveUp(): void {
    const causes = this.judges.map(({ name, outage }) => `\n  ${name}: ${outage?.cause ?? ''}`).join('');
    this.failure = new NoJudgeError(
      `no judge works, so proxies cannot be checked:${causes}\nName another with --judge, or host one with \`proxybus judge\`.`,
    );
    this.close();
  }

  readonly #onChange = (judge: Judge): void => {
    this.#changed.notifyAll();
    const { name, outage } = judge;
    if (!this.#started || this.#warned.has(judge) === (outage !== null)) return;
    if (outage) {
      this.#warned.add(judge);
      this.options.log.warn({ judge: name }, `the judge ${name} is not working: ${outage.cause}`);
    } else {
      this.#warned.delete(judge);
      this.options.log.info({ judge: name }, `the judge ${name} is working`);
    }
  };
}

export function transportOf({ target }: Judge): Transport {
  return target.tls ? 'tls' : 'plain';
}
