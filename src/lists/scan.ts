import { addAbortSignal } from 'node:stream';
import { codeOf, UsageError } from '../common/errors.js';
import type { Emit, ListParser } from './entry.js';
import { decode } from './input/decode.js';
import { describeFileError, type Source } from './input/source.js';
import { unpack, type Progress } from './input/unpack.js';
import { ListError } from './limits.js';
import { parserFor } from './syntax/detect.js';

/** Emits the entries of a source, and pauses after each piece of it so that the caller sets the pace. */
export async function* scan(
  source: Source,
  emit: Emit,
  { signal, progress = { bytes: 0 } }: { signal?: AbortSignal; progress?: Progress } = {},
): AsyncGenerator<void, void> {
  signal?.throwIfAborted();
  if ('proxy' in source) {
    emit(source.proxy, 1);
    return yield;
  }
  const stream = source.open();
  if (signal) addAbortSignal(signal, stream);
  try {
    let head = '';
    let parser: ListParser | null = null;
    for await (const text of decode(unpack(stream, progress))) {
      if (parser) parser.write(text);
      else {
        head += text;
        parser = await parserFor(head, false, emit);
        parser?.write(head);
      }
      yield;
      signal?.throwIfAborted();
    }
    if (!parser) {
      parser = await parserFor(head, true, emit);
      parser?.write(head);
    }
    parser?.end();
    yield;
  } catch (error) {
    signal?.throwIfAborted();
    throw explain(error, source.name);
  } finally {
    stream.destroy();
  }
}

function explain(error: unknown, name: string): unknown {
  if (error instanceof ListError) {
    return new UsageError(`${name}${error.line === undefined ? '' : `:${error.line}`}: ${error.message}`);
  }
  const isSystemError = /^E[A-Z]+$/.test(codeOf(error) ?? '');
  return isSystemError ? new UsageError(`cannot read ${name}: ${describeFileError(error)}`) : error;
}
