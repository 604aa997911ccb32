import type { Readable } from 'node:stream';
import { UsageError } from '../common/errors.js';
import { count, grouped, printable } from '../common/text.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';
import { isProxy, type Entry } from './entry.js';
import type { Exclusions } from './exclude.js';
import { findSource, memorySource, type Source } from './input/source.js';
import { LIMITS, ListError } from './limits.js';
import { ProxySet } from './proxy-set.js';
import { scan } from './scan.js';
import type { Skipped } from './skipped.js';

export { describeSkipped, type Skipped } from './skipped.js';

export interface ListOptions {
  /** The protocol of the proxies that name none. */
  scheme?: Scheme;
  /** Lists of proxies, addresses and CIDR ranges to leave out. */
  exclude?: readonly string[];
  onSkip?: (skipped: Skipped) => void;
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

export interface ListReading {
  /** Each distinct proxy once, in the order of the lists. It can be iterated once. */
  batches: AsyncIterable<ListedProxy[]>;
  /** Every source was a proxy, and none a list. */
  inline: boolean;
  /** So far. */
  counts: ListCounts;
  /** From the share of bytes read so far, and exact at the end. Null while there is nothing to go by. */
  estimatedTotal(): number | null;
}

export interface ParsedList {
  proxies: Proxy[];
  skipped: Skipped[];
  duplicates: number;
}

const BATCH_SIZE = 1000;

/** Opens paths, `-`, http(s) URLs and single proxies as one list. Rejects with UsageError if any of them cannot be read. */
export async function openLists(sources: readonly string[], options: ListOptions = {}): Promise<ListReading> {
  const { exclude = [] } = options;
  if (sources.length === 0) throw new UsageError('no list given: name a file, a URL, or - for stdin');
  if (sources.includes('-') && exclude.includes('-')) {
    throw new UsageError('stdin cannot be both a list and an exclude list: put one of them in a file');
  }

  const lists = await findSources(sources, options);
  let exclusions;
  if (exclude.length > 0) {
    const { readExclusions } = await import('./exclude.js');
    exclusions = await readExclusions(await findSources(exclude, options), options);
  }

  return startReading(lists, options, exclusions);
}

/** Reads a list that a stranger sends, packed or not, in bounded memory. The stream is destroyed when reading ends. */
export function openUpload(stream: Readable, options: Omit<ListOptions, 'exclude' | 'stdin'> = {}): ListReading {
  return startReading([{ name: 'list', size: null, open: () => stream }], options);
}

function startReading(lists: readonly Source[], options: ListOptions, exclusions?: Exclusions): ListReading {
  const reader = new ListReader(lists, options, exclusions);
  async function* batches() {
    yield* reader.read();
    requireProxies(reader.counts, lists);
  }
  const inline = lists.every((source) => 'proxy' in source);
  return { batches: batches(), inline, counts: reader.counts, estimatedTotal: () => reader.estimatedTotal() };
}

/** Reads the content of a list in any format. Rejects with UsageError only past a limit or if it is not text. */
export async function parseList(
  input: string | Uint8Array,
  { name = 'list', scheme }: { name?: string; scheme?: Scheme } = {},
): Promise<ParsedList> {
  const proxies: Proxy[] = [];
  const skipped: Skipped[] = [];
  const source = memorySource(printable(name), typeof input === 'string' ? Buffer.from(input) : input);
  const reader = new ListReader([source], { scheme, onSkip: (line) => skipped.push(line) });
  for await (const batch of reader.read()) proxies.push(...batch);
  return { proxies, skipped, duplicates: reader.counts.duplicates };
}

class ListReader {
  readonly counts: ListCounts = { proxies: 0, duplicates: 0, excluded: 0, skipped: 0 };
  readonly #seen = new ProxySet();
  readonly #lists;
  #ready: ListedProxy[] = [];
  #done = false;

  constructor(
    sources: readonly Source[],
    private readonly options: ListOptions,
    private readonly exclusions?: Exclusions,
  ) {
    this.#lists = sources.map((source) => ({ source, progress: { bytes: 0 } }));
  }

  async *read(): AsyncGenerator<Proxy[]> {
    const { signal } = this.options;
    for (const { source, progress } of this.#lists) {
      const pieces = scan(source, (entry, line) => this.#add(entry, source, line), { signal, progress });
      try {
        while (!(await pieces.next()).done) yield* this.#takeBatches();
      } finally {
        await pieces.return();
      }
    }
    this.#done = true;
  }

  estimatedTotal(): number | null {
    const { proxies } = this.counts;
    if (this.#done) return proxies;
    let size = 0;
    let read = 0;
    for (const { source, progress } of this.#lists) {
      size += source.size ?? NaN;
      read += progress.bytes;
    }
    return proxies > 0 && size >= read ? Math.round((proxies * size) / read) : null;
  }

  #add(entry: Entry, source: Source, line: number): void {
    if (!isProxy(entry)) {
      if (++this.counts.skipped > LIMITS.skippedLines) {
        throw new ListError(
          `more than ${grouped(LIMITS.skippedLines)} lines are unreadable: is it a proxy list?`,
          line,
        );
      }
      this.options.onSkip?.({ source: source.name, line, cause: entry.cause });
      return;
    }
    entry.scheme ??= this.options.scheme ?? null;
    if (!this.#seen.add(entry)) this.counts.duplicates++;
    else if (this.exclusions?.has(entry)) this.counts.excluded++;
    else if (this.counts.proxies < LIMITS.proxies) {
      this.counts.proxies++;
      this.#ready.push(this.#lists.length > 1 && 'open' in source ? { ...entry, list: source.name } : entry);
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

/** Stdin named twice is read once. */
async function findSources(locations: readonly string[], options: ListOptions): Promise<Source[]> {
  const sources = [];
  for (const [index, location] of locations.entries()) {
    if (location !== '-' || locations.indexOf('-') === index) sources.push(await findSource(location, options));
  }
  return sources;
}

function requireProxies({ proxies, excluded, skipped }: ListCounts, lists: readonly Source[]): void {
  if (proxies + excluded > 0) return;
  const names = lists.length > 3 ? count(lists.length, 'list') : lists.map(({ name }) => name).join(', ');
  const empty = lists.length === 1 ? 'the list is empty' : 'the lists are empty';
  const unreadable = `no line is readable (${grouped(skipped)} skipped); write one host:port on each line`;
  throw new UsageError(`no proxy in ${names}: ${skipped > 0 ? unreadable : empty}`);
}
