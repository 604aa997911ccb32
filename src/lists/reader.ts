import type { Readable } from 'node:stream';
import { UsageError } from '../common/errors.js';
import { count, grouped } from '../common/text.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';
import { isProxy, type Entry, type Problem } from './entry.js';
import type { ExcludeOptions, Exclusions } from './exclude.js';
import type { DownloadOptions } from './input/download.js';
import type { Source } from './input/source.js';
import { LIMITS, ListError } from './limits.js';
import { describeProtocols, type ListWarning, type Skipped } from './messages.js';
import { ProxySet } from './proxy-set.js';
import { scan, type ScanState } from './scan-source.js';
import { parseColumns } from './syntax/given-columns.js';

export interface ListOptions
  extends Pick<ExcludeOptions, 'strictExclude'>, Pick<DownloadOptions, 'headers' | 'followed'> {
  /** The protocol of the proxies that name none. */
  scheme?: Scheme;
  /** What each column holds, such as `host,port,-,user,pass`. It overrules a header, and does not apply to `exclude`. */
  columns?: string;
  /** Lists of proxies, addresses and CIDR ranges to leave out. */
  exclude?: readonly string[];
  onSkip?: (skipped: Skipped) => void;
  /** Called once for each kind of doubt in each list. */
  onWarning?: (warning: ListWarning) => void;
  /** Aborting makes `batches` throw the signal's reason. */
  signal?: AbortSignal;
  /** What `-` reads. */
  stdin?: Readable;
}

export interface ListCounts {
  proxies: number;
  duplicates: number;
  excluded: number;
  skipped: number;
}

/** `list` is the name of the proxy's list. It is set only when several lists are read together. */
export type ListedProxy = Proxy & { list?: string };

const BATCH_SIZE = 1000;

/** Reads several lists as one, drops duplicates and excluded proxies, and counts what it leaves out. */
export class ListReader {
  readonly counts: ListCounts = { proxies: 0, duplicates: 0, excluded: 0, skipped: 0 };
  readonly unsupported = new Map<string, number>();
  readonly #seen = new ProxySet();
  readonly #lists: { source: Source; state: ScanState }[];
  readonly #given;
  #ready: ListedProxy[] = [];
  #done = false;
  /** The first skipped line that is not just a title. */
  #firstProblem: (Problem & { line: number }) | undefined;

  constructor(
    sources: readonly Source[],
    private readonly options: ListOptions,
    private readonly exclusions?: Exclusions,
  ) {
    this.#lists = sources.map((source) => ({ source, state: { bytes: 0 } }));
    this.#given = options.columns === undefined ? undefined : parseColumns(options.columns);
  }

  async *read(): AsyncGenerator<Proxy[]> {
    const { signal, scheme, onWarning } = this.options;
    for (const { source, state } of this.#lists) {
      const pieces = scan(source, (entry, line) => this.#add(entry, source, line), {
        signal,
        state,
        scheme,
        given: this.#given,
        warn: (message, line) => onWarning?.({ source: source.name, line, message }),
      });
      try {
        while (!(await pieces.next()).done) yield* this.#takeBatches();
      } finally {
        await pieces.return();
      }
    }
    this.#done = true;
  }

  cutShort(): string | undefined {
    return this.#lists.find(({ state }) => state.cutShort)?.state.cutShort;
  }

  estimatedTotal(): number | null {
    const { proxies } = this.counts;
    if (this.#done) return proxies;
    let size = 0;
    let read = 0;
    for (const { source, state } of this.#lists) {
      size += source.size ?? NaN;
      read += state.bytes;
    }
    return proxies > 0 && size >= read ? Math.round((proxies * size) / read) : null;
  }

  requireProxies(): void {
    if (this.counts.proxies + this.counts.excluded > 0) return;
    const lists = this.#lists;
    const names = lists.length > 3 ? count(lists.length, 'list') : lists.map(({ source }) => source.name).join(', ');
    throw new UsageError(`no proxy in ${names}: ${this.#whyNoProxy()}`);
  }

  #whyNoProxy(): string {
    if (this.unsupported.size > 0) {
      return `only http, https, socks4 and socks5 can be checked, and it has ${describeProtocols(this.unsupported)}`;
    }
    const { skipped } = this.counts;
    const format = this.#lists.find(({ state }) => state.format)?.state.format;
    const first = this.#firstProblem;
    if (first?.isQuote) return first.cause;
    const example = first && `; line ${first.line}: ${first.cause}`;
    if (format) return `it is ${format}, in which no proxy was found${example ?? ''}`;
    if (skipped > 0)
      return `no line is readable (${grouped(skipped)} skipped)${example ?? '; write one host:port on each line'}`;
    return this.#lists.length === 1 ? 'the list is empty' : 'the lists are empty';
  }

  #add(entry: Entry, source: Source, line: number): void {
    if (!isProxy(entry)) {
      if (++this.counts.skipped > LIMITS.skippedLines) {
        throw new ListError(
          `more than ${grouped(LIMITS.skippedLines)} lines are unreadable: is it a proxy list?`,
          line,
        );
      }
      if (!entry.prose || entry.isQuote) this.#firstProblem ??= { ...entry, line };
      const { cause, protocol } = entry;
      if (protocol) this.unsupported.set(protocol, (this.unsupported.get(protocol) ?? 0) + 1);
      this.options.onSkip?.({ source: source.name, line, cause, ...(protocol && { protocol }) });
      return;
    }
    entry.scheme ??= this.options.scheme ?? null;
    if (!this.#seen.add(entry)) this.counts.duplicates++;
    else if (this.exclusions?.has(entry)) this.counts.excluded++;
    else if (this.counts.proxies < LIMITS.proxies) {
      this.counts.proxies++;
      this.#ready.push(this.#lists.length > 1 && !('proxy' in source) ? { ...entry, list: source.name } : entry);
    } else throw new ListError(`more than ${grouped(LIMITS.proxies)} proxies: split the list`, line);
  }

  *#takeBatches(): Generator<Proxy[]> {
    const ready = this.#ready;
    this.#ready = [];
    for (let start = 0; start < ready.length; start += BATCH_SIZE) {
      this.options.signal?.throwIfAborted();
      yield ready.slice(start, start + BATCH_SIZE);
    }
  }
}
