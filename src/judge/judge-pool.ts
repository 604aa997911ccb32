import { setMaxListeners } from 'node:events';
import { isIP } from 'node:net';
import { Condition, within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import { SetupError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import type { Network } from '../net/network.js';
import { reachOf } from '../proxy/addresses.js';
import type { Baseline } from './baseline.js';
import { Judge, type JudgeContext } from './judge.js';
import { JudgeEvents } from './judge-events.js';

/** Used only when the user names no judge. None of the plain ones is on Cloudflare, whose edges fill public lists. */
export const PUBLIC_JUDGES = [
  'http://httpbin.org/get',
  'http://httpbingo.org/get',
  'https://www.cloudflare.com/cdn-cgi/trace',
  'https://httpbingo.org/get',
  'https://httpbin.org/get',
];
export const PUBLIC_STUN: Endpoint = { host: 'stun.cloudflare.com', port: 3478 };

export interface PoolOptions extends Pick<JudgeContext, 'isChanged'> {
  urls: readonly string[];
  network: Network;
  timeoutMs: number;
  /** A worker waits for ever for a judge to come back. A single run gives up. */
  patient: boolean;
  log: Log;
}

export type ReadyJudge = Judge & { baseline: Baseline };

/** No judge works, so the run cannot finish. */
export class NoJudgeError extends SetupError {
  override name = 'NoJudgeError';
}

/** How long to wait for a judge that has gone down, and how long if it sent `Retry-After`. */
const OUTAGE_MS = 8000;
/** The wait if the judge is silent. The cause may then be our own router or VPN, which takes longer to recover. */
const UNREACHABLE_MS = 30_000;
const MOST_OWN_ADDRESSES = 16;
const LONGEST_REST_MS = 120_000;
const STRAGGLER_MS = 2000;
const RECHECK_MS = 250;

/** The judges of a run: which of them work, and whether the others are worth waiting for. */
export class JudgePool {
  /** Our own addresses as judges have seen them, the latest last. */
  ownAddresses: readonly string[] = [];
  readonly judges: readonly Judge[];
  /** Set once a run has given up on its judges. */
  failure: NoJudgeError | null = null;
  readonly #closed = new AbortController();
  readonly #changed = new Condition();
  readonly #events: JudgeEvents;
  #started = false;
  #reviewer: NodeJS.Timeout | undefined;

  constructor(private readonly options: PoolOptions) {
    const { urls, network, timeoutMs, isChanged } = options;
    const { signal } = this.#closed;
    setMaxListeners(0, signal);
    this.#events = new JudgeEvents(options.log);
    const context = {
      network,
      timeoutMs,
      isChanged,
      signal,
      onOwnAddress: this.#onOwnAddress,
      onChange: this.#onChange,
    };
    const judges: Judge[] = [];
    for (const url of new Set(urls.length > 0 ? urls : PUBLIC_JUDGES)) judges.push(new Judge(url, context, judges));
    this.judges = judges;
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
  }

  get available(): boolean {
    return this.judges.some(({ outage }) => !outage);
  }

  /** What `status` and the panel show of each judge. */
  states(): { url: string; up: boolean; cause: string | null }[] {
    return this.judges.map(({ name, outage }) => ({ url: name, up: !outage, cause: outage?.cause ?? null }));
  }

  /** Whether a judge is up, or has gone down so lately that it is worth waiting for. */
  expects({ outage, baseline }: Judge): boolean {
    if (!outage) return true;
    const now = performance.now();
    const { since, restUntil, unreachable } = outage;
    const resting = restUntil > 0 && restUntil - since <= LONGEST_REST_MS && now < restUntil + STRAGGLER_MS;
    return resting || (baseline !== null && now - since < (unreachable ? UNREACHABLE_MS : OUTAGE_MS));
  }

  /** Where the judges listen: those that work, or all that ever did if none does. */
  endpoints(): Endpoint[] {
    const known = this.judges.filter(({ baseline, outage }) => baseline && (!outage || !this.available));
    return known.map(({ target }) => ({ host: target.address, port: target.port }));
  }

  /** The kind of judge of which none works though some were named, and the kind of which none was named. */
  missingKinds(): { absentJudge?: 'http' | 'https'; unnamedJudge?: 'http' | 'https' } {
    const ofKind = (kind: string) => this.judges.filter(({ target }) => target.tls === (kind === 'https'));
    const kinds = ['http', 'https'] as const;
    return {
      absentJudge: kinds.find((kind) => ofKind(kind).length > 0 && ofKind(kind).every(({ outage }) => outage)),
      unnamedJudge: kinds.find((kind) => ofKind(kind).length === 0),
    };
  }

  named(name: string): ReadyJudge {
    const judge = this.judges.find((one): one is ReadyJudge => one.name === name && one.baseline !== null);
    if (!judge) throw new Error(`${name} is no judge of this run`);
    return judge;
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
    if (!this.options.patient && !this.failure && !this.judges.some((judge) => this.expects(judge))) this.#giveUp();
    // Otherwise a worker with no jobs would go on showing a judge that has gone as working.
    if (this.options.patient) for (const judge of this.judges) judge.keepInTouch();
    if (!this.failure) this.#events.report(this.judges);
    this.#changed.notifyAll();
  }

  #giveUp(): void {
    const causes = this.judges.map(({ name, outage }) => `\n  ${name}: ${outage?.cause ?? ''}`).join('');
    this.failure = new NoJudgeError(
      `no judge works, so proxies cannot be checked:${causes}\nName another with --judge, or host one with \`proxybus judge\`.`,
    );
    this.close();
  }

  readonly #onOwnAddress = (address: string): void => {
    if (this.ownAddresses.at(-1) === address) return;
    this.ownAddresses = [...this.ownAddresses.filter((other) => other !== address), address].slice(-MOST_OWN_ADDRESSES);
  };

  readonly #onChange = (): void => {
    if (this.#started) this.#events.report(this.judges);
    this.#changed.notifyAll();
  };
}
