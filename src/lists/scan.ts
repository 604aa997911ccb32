import { addAbortSignal, type Readable } from 'node:stream';
import { codeOf, UsageError } from '../common/errors.js';
import { detectFormat } from './detect.js';
import type { Emit, ListParser } from './entry.js';
import { createParser } from './parsers.js';
import { GuessResolver } from './guesses.js';
import { decode } from './input/decode.js';
import { describeFileError, type Source } from './input/source.js';
import { peek, unpack, type Progress } from './input/unpack.js';
import { ListError } from './limits.js';
import type { GivenColumns } from './syntax/given-columns.js';

export interface ScanState extends Progress {
  /** The name of the list's format, unless it is plain lines. */
  format?: string;
}

interface ScanOptions {
  signal?: AbortSignal;
  given?: GivenColumns;
  warn?: (message: string, line: number) => void;
  /** Kept up to date while the source is read. */
  state?: ScanState;
}

const ZIP_SIGNATURE = '504b0304';

/** Emits the entries of a source, and pauses after each piece of it so that the caller sets the pace. */
export async function* scan(source: Source, emit: Emit, options: ScanOptions = {}): AsyncGenerator<void, void> {
  const { signal, warn = () => undefined } = options;
  signal?.throwIfAborted();
  const resolver = new GuessResolver(emit, warn);
  if ('proxy' in source) {
    resolver.add(source.proxy, 1);
    resolver.flush();
    yield;
    return;
  }
  const stream = source.open();
  if (signal) addAbortSignal(signal, stream);
  try {
    for await (const pause of parse(stream, (entry, line) => resolver.add(entry, line), options)) {
      yield pause;
      signal?.throwIfAborted();
    }
    resolver.flush();
    yield;
  } catch (error) {
    signal?.throwIfAborted();
    throw explain(error, source.name);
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
