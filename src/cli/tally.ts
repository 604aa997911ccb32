import { Sources, type Row } from '../output/compared-lists.js';
import { Figures } from '../result/comparison.js';
import { FACETS } from '../result/facets.js';
import { STATUSES, type Result, type Status } from '../result/result.js';

/** Counts results, for the progress display and the closing summary. */
export class Tally {
  total = 0;
  /** Moved through proxies, in both directions. */
  bytes = 0;
  /** The most exits that the samples of one proxy had. */
  mostExits = 0;
  /** Proxies with a login whose port answered, and those of them that rejected the login. */
  readonly logins = { answered: 0, rejected: 0 };
  /** How often each disagreement occurred, as in "listed as DE but found in NL". */
  readonly misplaced = new Map<string, number>();
  /** For each `--reach` host, how many working proxies were tested with it, and how many reached it. */
  readonly reach = new Map<string, { tested: number; reached: number }>();
  readonly figures = new Figures();
  readonly sources = new Sources();
  readonly #statuses = new Map<Status, { total: number; kinds: Map<string, number> }>();

  add(row: Row): void {
    const { result } = row;
    const { status, reason, anonymity, samples, claimedCountry, geo } = result;
    this.total++;
    this.bytes += bytesMoved(result);
    this.mostExits = Math.max(this.mostExits, samples?.exits ?? 0);
    this.figures.add(result);
    if (result.list !== undefined) this.sources.add(row);

    const entry = this.#statuses.get(status) ?? { total: 0, kinds: new Map<string, number>() };
    this.#statuses.set(status, entry);
    entry.total++;
    const kind = status === 'ok' ? anonymity : reason;
    if (kind) increase(entry.kinds, kind);

    if (result.user !== null && (reason === 'auth' || status === 'ok' || status === 'unsafe')) {
      this.logins.answered++;
      if (reason === 'auth') this.logins.rejected++;
    }
    if (status !== 'ok') return;

    if (FACETS.inClaimedCountry(result) === false)
      increase(this.misplaced, `listed as ${claimedCountry ?? ''} but found in ${geo?.country ?? ''}`);
    for (const [host, outcome] of Object.entries(result.reaches ?? {})) {
      const { tested, reached } = this.reach.get(host) ?? { tested: 0, reached: 0 };
      this.reach.set(host, { tested: tested + Number(outcome !== null), reached: reached + Number(outcome) });
    }
  }

  /** The statuses that occurred, best first, each with its anonymities or reasons. */
  get statuses() {
    return [...this.#statuses].sort((a, b) => STATUSES.indexOf(a[0]) - STATUSES.indexOf(b[0]));
  }

  /** Whether every check failed on our own side, so that the run says nothing about any proxy. */
  get allFailedLocally(): boolean {
    return this.#statuses.get('unknown')?.kinds.get('local') === this.total;
  }
}

function increase(counts: Map<string, number>, key: string): void {
  counts.set(key, (counts.get(key) ?? 0) + 1);
}

function bytesMoved(result: Result): number {
  const { record } = result as { record?: { bytes?: unknown } | null };
  return typeof record?.bytes === 'number' ? record.bytes : 0;
}
