// Evaluates an expectation on proxies, for `check --expect` and for alerts.
import { count, grouped } from '../common/text.js';
import { maskedUrl } from '../proxy/proxy.js';
import { exitsSeen, percentile } from '../result/comparison.js';
import { satisfies, type COUNTED_FIGURES, type Expectation } from '../result/expectation.js';
import { FACETS } from '../result/facets.js';
import { usableProxy, type Requests, type Result } from '../result/result.js';

/** What the figures need to know of one proxy. With the status `unknown`, it has no verdict. */
export interface Subject extends Pick<Result, 'status' | 'anonymity' | 'latencyMs'>, Requests {
  isHosting: boolean;
  /** Null if its list claims a country, and the true one is not known. */
  isMisplaced: boolean | null;
  exits: readonly string[];
}

export interface Finding<Offender> {
  expectation: Expectation;
  /** `open` if the proxies with no verdict could decide it either way. */
  outcome: 'holds' | 'fails' | 'open';
  /** Of the proxies that have a verdict, in the expectation's own unit. Null if they give none. */
  value: number | null;
  known: number;
  undecided: number;
  /** The figure in words, such as "40% (4 of 10)". */
  text: string;
  /** The first few of `offenderCount`. */
  offenders: Offender[];
  offenderCount: number;
}

/** Whether a proxy counts for a figure. Null if that was not tested. */
const COUNTS: Record<(typeof COUNTED_FIGURES)[number], (subject: Subject) => boolean | null> = {
  ok: ({ status }) => status === 'ok',
  dead: ({ status }) => status === 'dead',
  unsafe: ({ status }) => status === 'unsafe',
  transparent: ({ status, anonymity }) => (status === 'ok' && anonymity === null ? null : anonymity === 'transparent'),
  hosting: ({ isHosting }) => isHosting,
  'wrong-country': ({ isMisplaced }) => isMisplaced,
};

/** Takes proxies one by one, so that a list of any length fits in memory. */
export class Assessment<Offender> {
  #known = 0;
  #undecided = 0;
  #matches = 0;
  readonly #exits = new Set<string>();
  readonly #latencies: number[] = [];
  readonly #requests = { tried: 0, failed: 0 };
  /** Those that raise the figure, and those that lower it. Which are the offenders shows only at the end. */
  readonly #sides = { raising: { first: [] as Offender[], count: 0 }, lowering: { first: [] as Offender[], count: 0 } };

  constructor(
    private readonly expectation: Expectation,
    private readonly mostOffenders: number,
  ) {}

  add(subject: Subject, offender: Offender): void {
    const effect = subject.status === 'unknown' ? null : this.#take(subject);
    if (effect === null) this.#undecided++;
    else this.#known++;
    if (!effect) return;
    const side = this.#sides[effect > 0 ? 'raising' : 'lowering'];
    if (side.count++ < this.mostOffenders) side.first.push(offender);
  }

  finding(): Finding<Offender> {
    const { expectation } = this;
    const { bound, operator } = expectation;
    const { value, least, most, text } = this.#measure();
    const [low, high] = [least, most].map((end) => end !== null && satisfies(expectation, end));
    const mayBeEqual = operator === '=' && least !== null && most !== null && least < bound && bound < most;
    const outcome = low && high ? 'holds' : low || high || mayBeEqual ? 'open' : 'fails';
    const isTooHigh = operator === '=' ? (value ?? 0) > bound : operator.startsWith('<');
    const side = outcome === 'holds' ? { first: [], count: 0 } : this.#sides[isTooHigh ? 'raising' : 'lowering'];
    const [known, undecided] = [this.#known, this.#undecided];
    return { expectation, outcome, value, known, undecided, text, offenders: side.first, offenderCount: side.count };
  }

  /** Gives a number above 0 if the proxy raises the figure, and one below if it lowers it. Null if that is not known. */
  #take(subject: Subject): number | null {
    const { figure } = this.expectation;
    const { status, latencyMs, tried, failed, exits } = subject;
    const unless = (own: number) =>
      satisfies(this.expectation, own)
        ? 0
        : own >= this.expectation.bound && this.expectation.operator !== '>'
          ? 1
          : -1;
    if (figure === 'latency' || figure === 'p95') {
      if (status !== 'ok' || latencyMs === null) return 0;
      this.#latencies.push(latencyMs);
      return unless(latencyMs);
    }
    if (figure === 'success') {
      if (status !== 'ok' || tried === 0) return 0;
      this.#requests.tried += tried;
      this.#requests.failed += failed;
      return unless(100 * (1 - failed / tried));
    }
    if (figure === 'exits') {
      const before = this.#exits.size;
      for (const exit of status === 'ok' ? exits : []) this.#exits.add(exit);
      return this.#exits.size > before ? 1 : -1;
    }
    const counts = COUNTS[figure](subject);
    if (counts) this.#matches++;
    return counts === null ? null : counts ? 1 : -1;
  }

  /** The figure, and the least and the most that it could be once the undecided proxies have verdicts. */
  #measure(): { value: number | null; least: number | null; most: number | null; text: string } {
    const { figure, isShare } = this.expectation;
    const [known, undecided] = [this.#known, this.#undecided];
    const nothing = known === 0 ? 'no proxy has a verdict' : 'no proxy works';
    if (figure === 'latency' || figure === 'p95') {
      const at = (more: number[]) => percentile(this.#latencies.concat(more), figure === 'p95' ? 95 : 50);
      const [value, extreme] = [at([]), (ms: number) => at(Array<number>(undecided).fill(ms))];
      return {
        value,
        least: extreme(0),
        most: extreme(Infinity),
        text: value === null ? nothing : `${grouped(value)} ms`,
      };
    }
    if (figure === 'success') {
      const { tried, failed } = this.#requests;
      const value = tried > 0 ? 100 * (1 - failed / tried) : null;
      // Each undecided proxy is taken to make as many requests as the others.
      const weight = value === null ? 1 : undecided / (known + undecided);
      const extreme = (share: number) => (undecided === 0 ? value : (value ?? 0) * (1 - weight) + share * weight);
      return { value, least: extreme(0), most: extreme(100), text: value === null ? nothing : percent(value) };
    }
    const amount = figure === 'exits' ? this.#exits.size : this.#matches;
    const scaled = (part: number, whole: number) => (isShare ? (whole > 0 ? (100 * part) / whole : null) : part);
    const value = known === 0 ? null : scaled(amount, known);
    const ofAll =
      figure === 'exits'
        ? `${count(amount, 'exit')} for ${count(known, 'proxy', 'proxies')}`
        : `${grouped(amount)} of ${grouped(known)}`;
    return {
      value,
      least: scaled(amount, known + undecided),
      most: scaled(amount + undecided, known + undecided),
      text: value === null ? nothing : isShare ? `${percent(value)} (${ofAll})` : ofAll,
    };
  }
}

export function subjectOf(result: Result): Subject {
  const { status, anonymity, latencyMs, requests, claimedCountry } = result;
  const isInPlace = FACETS.inClaimedCountry(result);
  return {
    ...{ status, anonymity, latencyMs },
    ...(requests ?? { tried: 0, failed: 0 }),
    isHosting: result.network?.hosting === true,
    isMisplaced: isInPlace === null && status === 'ok' && claimedCountry ? null : isInPlace === false,
    exits: exitsSeen(result),
  };
}

/** A proxy as its user knows it, with what it was found to be. */
export function describeOffender(result: Result, { figure }: Expectation, latencyMs = result.latencyMs): string {
  const { label, status, reason, exitIp, geo, claimedCountry, network, sentTo } = result;
  const facts: Partial<Record<Expectation['figure'], string | null>> = {
    hosting: network?.name,
    'wrong-country': `listed as ${claimedCountry ?? '?'}, found in ${geo?.country ?? '?'}`,
    exits: `exit ${exitIp ?? '?'}`,
    latency: `${latencyMs ?? '?'} ms`,
    p95: `${latencyMs ?? '?'} ms`,
  };
  const fact = status === 'ok' ? facts[figure] : `${status} (${reason ?? ''})`;
  const url = maskedUrl(usableProxy(result));
  return `${label ? `${label} (${url})` : url}${sentTo ? ` from ${sentTo}` : ''}${fact ? `: ${fact}` : ''}`;
}

/** Such as "ok>=90% fails: 40% (4 of 10)". */
export function describeFinding({ expectation, outcome, text, undecided }: Finding<unknown>): string {
  const rest = undecided > 0 ? `; ${count(undecided, 'proxy is', 'proxies are')} undecided` : '';
  return `${expectation.text} ${outcome === 'open' ? 'is open' : outcome}: ${text}${rest}`;
}

/** Rounded down, so that a figure which misses 90% never reads as 90%. */
function percent(value: number): string {
  return `${Math.floor(value * 10 + 1e-6) / 10}%`;
}
