import { constants, createReadStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { codeOf, UsageError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { isProxy } from '../entry.js';
import { readSpelling } from '../syntax/spelling.js';
import { download } from './download.js';

export interface Source {
  /** Safe to show. */
  name: string;
  /** In bytes; null for a pipe. */
  size: number | null;
  open(): Readable;
}

export interface SourceOptions {
  signal?: AbortSignal;
  stdin?: Readable;
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
};

/** Makes sure that a path, `-` or URL can be read. A file is opened only when its turn comes. */
export async function findSource(location: string, { signal, stdin }: SourceOptions): Promise<Source> {
  if (location === '-') return { name: 'stdin', size: null, open: () => stdin ?? process.stdin };
  if (/^https?:\/\//i.test(location)) {
    const { name, body } = await download(location, signal);
    return memorySource(name, body);
  }

  const name = printable(location);
  const stats = await access(location, constants.R_OK)
    .then(() => stat(location))
    .catch((error: unknown) => {
      // Such an argument may hold a password, so it is not repeated.
      if (location.includes('://') || isProxy(readSpelling(location))) {
        throw new UsageError(
          'a list is a file, - or an http(s) URL, not a proxy: pipe proxies in and name - as the list',
        );
      }
      throw new UsageError(`cannot read ${name}: ${describeFileError(error)}`);
    });
  if (stats.isDirectory()) throw new UsageError(`cannot read ${name}: it is a folder; name the files in it`);
  return { name, size: stats.isFile() ? stats.size : null, open: () => createReadStream(location) };
}

export function memorySource(name: string, bytes: Uint8Array): Source {
  return { name, size: bytes.length, open: () => Readable.from([bytes]) };
}

export function describeFileError(error: unknown): string {
  const code = codeOf(error) ?? 'unknown error';
  return FILE_ERRORS[code] ?? code;
}
