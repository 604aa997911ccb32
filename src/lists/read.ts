import type { Readable } from 'node:stream';
import { UsageError } from '../common/errors.js';
import { printable } from '../common/text.js';
import type { Proxy, Scheme } from '../proxy/proxy.js';
import type { Exclusions } from './exclude.js';
import { findSource, memorySource, type Source } from './input/source.js';
import type { ListWarning, Skipped } from './messages.js';
import { ListReader, type ListCounts, type ListedProxy, type ListOptions } from './reader.js';

export type { ListCounts, ListedProxy, ListOptions };
export { describeProtocols, describeSkipped, describeWarning, type ListWarning, type Skipped } from './messages.js';

export interface ListReading {
  /** Each distinct proxy once, in the order of the lists. It can be iterated once. */
  batches: AsyncIterable<ListedProxy[]>;
  /** Every source was a proxy, and none a list. */
  inline: boolean;
  /** The counts so far. */
  counts: ListCounts;
  /** How many of the skipped lines are proxies of each protocol that cannot be checked, such as vmess. */
  unsupported: ReadonlyMap<string, number>;
  /** From the share of bytes read so far, and exact at the end. Null while there is nothing to go by. */
  estimatedTotal(): number | null;
  /** At the end: why the lists may hold more than was read. */
  cutShort(): string | undefined;
}

interface ParseOptions {
  name?: string;
  scheme?: Scheme;
  columns?: string;
  /** Gives each proxy the list's own name or note for it, as `label`, and its spelling of the scheme, as `listedAs`. */
  labels?: boolean;
}

export interface ParsedList {
  proxies: Proxy[];
  skipped: Skipped[];
  warnings: ListWarning[];
  duplicates: number;
}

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
    const found = [];
    for (const location of exclude)
      found.push(...(await findSources([location], forExcludeList(location, sources, options))));
    exclusions = await readExclusions(found, options);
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
    reader.requireProxies();
  }
  const inline = lists.every((source) => 'proxy' in source);
  const { counts, unsupported } = reader;
  return {
    batches: batches(),
    inline,
    counts,
    unsupported,
    estimatedTotal: () => reader.estimatedTotal(),
    cutShort: () => reader.cutShort(),
  };
}

/** Reads the content of a list in any format. Rejects with UsageError only past a limit or if it is not text. */
export async function parseList(
  input: string | Uint8Array,
  { name = 'list', scheme, columns, labels = false }: ParseOptions = {},
): Promise<ParsedList> {
  const proxies: Proxy[] = [];
  const skipped: Skipped[] = [];
  const warnings: ListWarning[] = [];
  const source = memorySource(printable(name), typeof input === 'string' ? Buffer.from(input) : input);
  const reader = new ListReader([source], {
    scheme,
    columns,
    onSkip: (line) => skipped.push(line),
    onWarning: (warning) => warnings.push(warning),
  });
  for await (const batch of reader.read()) proxies.push(...batch);
  for (const proxy of labels ? [] : proxies) {
    delete proxy.label;
    delete proxy.listedAs;
  }
  return { proxies, skipped, warnings, duplicates: reader.counts.duplicates };
}

/** Stdin named twice is read once. */
async function findSources(locations: readonly string[], options: ListOptions): Promise<Source[]> {
  const sources = [];
  for (const [index, location] of locations.entries()) {
    if (location !== '-' || locations.indexOf('-') === index) sources.push(await findSource(location, options));
  }
  return sources;
}

/** Headers are meant for the lists' own servers. Only if no list has a URL can they be meant for an exclude list elsewhere. */
function forExcludeList(location: string, lists: readonly string[], options: ListOptions): ListOptions {
  const originOf = (text: string) => (/^https?:\/\//i.test(text) && URL.canParse(text) ? [new URL(text).origin] : []);
  const origins = lists.flatMap(originOf);
  const isMeant = origins.length === 0 || origins.includes(originOf(location)[0] ?? '');
  return { ...options, headers: isMeant ? options.headers : undefined, followed: options.followed && new Map() };
}
