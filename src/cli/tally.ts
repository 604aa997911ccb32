import { formatDuration } from '../common/duration.js';
import { count, grouped } from '../common/text.js';
import { STATUSES, type Result, type Status } from '../result/result.js';

const RATE_WINDOW_MS = 10_000;

/** Counts results, for the progress line and the closing summary. */
export class Tally {
  total = 0;
  /** Whether any result's place is from the bundled database. */
  placed = false;
  readonly #startedAt = performance.now();
  readonly #statuses = new Map<Status, { total: number; kinds: Map<string, number> }>();
  readonly #samples = [{ at: this.#startedAt, total: 0 }];

  add({ status, reason, anonymity, geo }: Result): void {
    this.total++;
    this.placed ||= geo !== null;
    const entry = this.#statuses.get(status) ?? { total: 0, kinds: new Map<string, number>() };
    this.#statuses.set(status, entry);
    entry.total++;
    const kind = status === 'ok' ? anonymity : reason;
    if (kind) entry.kinds.set(kind, (entry.kinds.get(kind) ?? 0) + 1);
  }

  progress(expected: number | null): string {
    const now = performance.now();
    this.#samples.push({ at: now, total: this.total });
    while (now - (this.#samples[1]?.at ?? now) > RATE_WINDOW_MS) this.#samples.shift();
    const [since = { at: now, total: 0 }] = this.#samples;
    const perSecond = ((this.total - since.total) * 1000) / Math.max(1, now - since.at);

    const left = expected === null ? 0 : expected - this.total;
    return [
      `${grouped(this.total)}${expected === null ? '' : ` of ${grouped(expected)}`} checked`,
      ...this.#present().map(([status, { total }]) => `${grouped(total)} ${status}`),
      `${perSecond < 10 ? perSecond.toFixed(1) : grouped(perSecond)}/s`,
      ...(left > 0 && perSecond > 0 ? [`${formatDuration((left / perSecond) * 1000)} left`] : []),
    ].join(' · ');
  }

  summary(): string[] {
    const width = grouped(this.total).length;
    const lines = this.#present().map(([status, { total, kinds }]) => {
      const parts = [...kinds].sort((a, b) => b[1] - a[1]).map(([kind, amount]) => `${grouped(amount)} ${kind}`);
      return `  ${grouped(total).padStart(width)} ${status.padEnd(8)} ${parts.join(', ')}`.trimEnd();
    });
    return [
      `Checked ${count(this.total, 'proxy', 'proxies')} in ${formatDuration(performance.now() - this.#startedAt)}`,
      ...lines,
    ];
  }

  #present() {
    return [...this.#statuses].sort((a, b) => STATUSES.indexOf(a[0]) - STATUSES.indexOf(b[0]));
  }
}
