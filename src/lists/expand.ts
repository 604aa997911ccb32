import { Fifo } from '../common/fifo.js';
import { grouped } from '../common/text.js';
import { isProxy, type Emit, type Entry, type Found, type Range } from './entry.js';
import { LIMITS, ListError } from './limits.js';
import { rangeIn, valueOf } from './syntax/ranges.js';

const BETWEEN_PAUSES = 1000;

/** Passes entries on in their order, with each range written out. A long one is written piece by piece, by `drain`. */
export class RangeExpander {
  readonly #waiting = new Fifo<{ entries: Iterable<Entry>; line: number }>();
  #total = 0;

  constructor(private readonly emit: Emit) {}

  add(entry: Entry, line: number): void {
    const entries = isProxy(entry) ? this.#expand(entry, line) : null;
    if (entries ?? this.#waiting.length > 0) this.#waiting.push({ entries: entries ?? [entry], line });
    else this.emit(entry, line);
  }

  *drain(): Generator<void, void> {
    let emitted = 0;
    for (let next = this.#waiting.shift(); next; next = this.#waiting.shift()) {
      for (const entry of next.entries) {
        this.emit(entry, next.line);
        if (++emitted % BETWEEN_PAUSES === 0) yield;
      }
    }
  }

  /** Null if it stands for itself alone. */
  #expand(found: Found, line: number): Iterable<Entry> | null {
    if (!found.ports && !found.user?.includes('{')) return null;
    const { ports, hasPlainUser, ...proxy } = found;
    const users = hasPlainUser ? null : rangeIn(proxy.user ?? '');
    if (users && 'cause' in users) return [users];
    this.#total += sizeOf(ports) * sizeOf(users);
    if (this.#total > LIMITS.proxies)
      throw new ListError(`its ranges stand for more than ${grouped(LIMITS.proxies)} proxies: shorten them`, line);
    return (function* () {
      for (const port of valuesOf(ports, proxy.port))
        for (const user of valuesOf(users, proxy.user)) yield { ...proxy, port: Number(port), user };
    })();
  }
}

/** Whether it stands for several proxies. */
export function hasRange({ ports, user, hasPlainUser }: Found): boolean {
  return ports !== undefined || (!hasPlainUser && rangeIn(user ?? '') !== null);
}

function sizeOf(range: Range | null | undefined): number {
  return range ? range.last - range.first + 1 : 1;
}

function* valuesOf<T>(range: Range | null | undefined, plain: T): Generator<string | T> {
  if (!range) yield plain;
  else for (let number = range.first; number <= range.last; number++) yield valueOf(range, number);
}
