import { addAbortSignal, Readable } from 'node:stream';
import { codeOf, UsageError } from '../common/errors.js';
import type { Scheme } from '../proxy/proxy.js';
import { detectFormat } from './detect.js';
import { isProxy, type Emit, type ListParser } from './entry.js';
import { createParser } from './parsers.js';
import { RangeExpander } from './expand.js';
import { GuessResolver } from './guesses.js';
import { decode } from './input/decode.js';
import { describeFileError, type Source } from './input/source.js';
import { peek, unpack, type Progress } from './input/unpack.js';
import { ListError } from './limits.js';
import { NEXT_PAGE } from './next-page.js';
import type { GivenColumns } from './syntax/given-columns.js';
import { atChosenPort } from './syntax/named-row.js';

export interface ScanState extends Progress {
  /** The name of the list's format, unless it is plain lines. */
  format?: string;
  /** Why the list may hold more than was read. */
  cutShort?: string;
}

interface ScanOptions {
  signal?: AbortSignal;
  given?: GivenColumns;
  /** Chooses the port of a proxy that has one for each protocol. */
  scheme?: Scheme;
  warn?: (message: string, line: number) => void;
  /** Kept up to date while the source is read. */
  state?: ScanState;
}

const ZIP_SIGNATURE = '504b0304';

/** Emits the entries of a source, and pauses after each piece of it so that the caller sets the pace. */
export async function* scan(source: Source, emit: Emit, options: ScanOptions = {}): AsyncGenerator<void, void> {
  const { signal, warn = () => undefined, state = { bytes: 0 } } = options;
  signal?.throwIfAborted();
  const ranges = new RangeExpander(emit);
  const resolver = new GuessResolver((entry, line) => ranges.add(entry, line), warn);
  const noteCut = (cause: string, line: number) => {
    if (state.cutShort === undefined) warn(cause, line);
    state.cutShort ??= cause;
  };

  const pages =
    'pages' in source
      ? source.pages.map((page) => () => Readable.from([page]))
      : 'open' in source
        ? [() => source.open()]
        : [];
  for (const [index, open] of pages.entries()) {
    const found = { proxies: 0, problems: 0 };
    const add: Emit = (entry, line) => {
      if (entry === NEXT_PAGE) {
        // A download has followed its links already.
        if ('open' in source) noteCut(entry.cause, line);
        return;
      }
      found[isProxy(entry) || entry.protocol ? 'proxies' : 'problems']++;
      if (!isProxy(entry) && entry.cutShort) state.cutShort ??= entry.cause;
      resolver.add(atChosenPort(entry, options.scheme), line);
    };
    yield* scanPage(open(), source.name, add, ranges, { ...options, state });
    if (index > 0 && found.proxies === 0 && found.problems > 0) noteCut(`its page ${index + 1} holds no proxy`, 1);
  }
  if ('pages' in source && source.cutShort) noteCut(source.cutShort, 1);
  try {
    if ('proxy' in source) resolver.add(source.proxy, 1);
    resolver.flush();
    yield* ranges.drain();
  } catch (error) {
    throw explain(error, source.name);
  }
  yield;
}

async function* scanPage(
  stream: Readable,
  name: string,
  emit: Emit,
  ranges: RangeExpander,
  options: ScanOptions,
): AsyncGenerator<void, void> {
  const { signal } = options;
  if (signal) addAbortSignal(signal, stream);
  try {
    for await (const pause of parse(stream, emit, options)) {
      yield* ranges.drain();
      yield pause;
      signal?.throwIfAborted();
    }
    yield;
  } catch (error) {
    signal?.throwIfAborted();
    throw explain(error, name);
  } finally {
    stream.destroy();
  }
}

async function* parse(stream: Readable, emit: Emit, options: ScanOptions): AsyncGenerator<void, void> {
  const { given, state = { bytes: 0 } } = options;
  const { head: signature, chunks } = await peek(unpack(stream, state), 4);
  if (signature.toString('hex', 0, 4) === ZIP_SIGNATURE) {
    state.format = 'a workbook';
    const { readWorkbook } = await import('./documents/xlsx.js');
    return yield* readWorkbook(chunks, emit, given);
  }

  let head = '';
  let parser: ListParser | undefined;
  const start = async (isWhole: boolean) => {
    const format = detectFormat(head, isWhole);
    if (!format) return undefined;
    if (format !== 'text') state.format = format;
    const started = await createParser(format, emit, given);
    started.write(head);
    return started;
  };
  for await (const text of decode(chunks)) {
    if (parser) parser.write(text);
    else {
      head += text;
      parser = await start(false);
    }
    yield;
  }
  parser ??= await start(true);
  await parser?.end();
}

function explain(error: unknown, name: string): unknown {
  if (error instanceof ListError) {
    return new UsageError(`${name}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
  }
  const isSystemError = /^E[A-Z]+$/.test(codeOf(error) ?? '');
  return isSystemError ? new UsageError(`cannot read ${name}: ${describeFileError(error)}`) : error;
}
