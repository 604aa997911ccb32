import { UsageError } from '../common/errors.js';
import { grouped } from '../common/text.js';
import type { Row } from './compared-lists.js';
import { matcher, type Filter } from '../result/filter.js';
import { sorted, type Sort } from '../result/sort.js';

/** Sorting holds Results in memory. */
export const MOST_SORTED = 200_000;

export interface Wanted extends Filter {
  sort?: Sort;
  limit?: number;
  /** Lists a proxy once, though it was sent to several vantages. */
  oncePerProxy?: boolean;
  /** Asked of each Result that passes the filters. One that it refuses takes up no exit, and none of the limit. */
  admits?: (result: Row['result']) => boolean;
}

/** Chooses the rows of one output: it filters them, sorts them, keeps one for each exit, and stops at the limit. */
export class Selection {
  chosen = 0;
  #held: Row[] = [];
  readonly #sent = new Set<string>();
  readonly #passes;
  readonly #hasNewExit;

  constructor(private readonly wanted: Wanted) {
    this.#passes = matcher({ ...wanted, uniqueExits: false });
    this.#hasNewExit = matcher({ uniqueExits: wanted.uniqueExits });
  }

  get wantsMore(): boolean {
    return this.chosen < (this.wanted.limit ?? Infinity);
  }

  /** The rows to write now. With a sort there are none until the end. */
  add(rows: readonly Row[]): Row[] {
    const { sort, limit, uniqueExits, admits } = this.wanted;
    const passed = rows.filter(({ result }) => this.#passes(result) && (admits?.(result) ?? true));
    if (!sort) return this.#choose(passed);

    for (const row of passed) this.#held.push(row);
    if (this.#held.length <= MOST_SORTED) return [];
    if (!keepsOnlyTheBest(this.wanted)) throw tooManyToSort();
    const hasNewExit = matcher({ uniqueExits });
    this.#held = sorted(this.#held, sort)
      .filter(({ result }) => hasNewExit(result))
      .slice(0, limit);
    return [];
  }

  /** The rows that waited for the sort. */
  end(): Row[] {
    const { sort } = this.wanted;
    return sort ? this.#choose(sorted(this.#held.splice(0), sort)) : [];
  }

  #choose(rows: Row[]): Row[] {
    const room = (this.wanted.limit ?? Infinity) - this.chosen;
    const chosen = rows.filter(({ result }) => this.#isNewProxy(result) && this.#hasNewExit(result)).slice(0, room);
    this.chosen += chosen.length;
    return chosen;
  }

  #isNewProxy({ proxy, vantage }: Row['result']): boolean {
    if (!this.wanted.oncePerProxy || vantage === null) return true;
    return !this.#sent.has(proxy) && Boolean(this.#sent.add(proxy));
  }
}

/** These formats show no vantage, so a proxy that was checked from several would be the same line twice. */
export function isPlainList(format: string): boolean {
  return format === 'url' || format === 'hostport';
}

/** With a small limit, the rest can be dropped on the way. A random order would then favour the later rows. */
export function keepsOnlyTheBest({ sort, limit = Infinity }: Wanted): boolean {
  return sort !== 'random' && limit <= MOST_SORTED / 2;
}

export function tooManyToSort(): UsageError {
  return new UsageError(
    `--sort orders at most ${grouped(MOST_SORTED)} results: add a filter such as --status ok, ` +
      'or check with --save and then use `proxybus exporter --sort`, which has no limit',
  );
}
