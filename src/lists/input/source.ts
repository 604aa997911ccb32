import { constants, createReadStream } from 'node:fs';
import { access, stat } from 'node:fs/promises';
import { Readable } from 'node:stream';
import { codeOf, UsageError } from '../../common/errors.js';
import { printable } from '../../common/text.js';
import { maskedUrl } from '../../proxy/proxy.js';
import { readArgument } from '../argument.js';
import { isProxy, type Found } from '../entry.js';
import { settleAlone } from '../guesses.js';
import { TELEGRAM_LINK } from '../syntax/links.js';
import { download, type Download, type DownloadOptions } from './download.js';

/** A list of bytes, the pages of a download, or one proxy that was given in place of a list. */
export type Source = {
  /** Safe to show. */
  name: string;
  /** In bytes; null for a pipe. */
  size: number | null;
} & ({ open(): Readable } | { proxy: Found } | Pick<Download, 'pages' | 'cutShort'>);

export interface SourceOptions extends DownloadOptions {
  stdin?: Readable;
}

const FILE_ERRORS: Record<string, string> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  ENAMETOOLONG: 'no such file',
  EACCES: 'permission denied',
  EPERM: 'permission denied',
};
const WEB_URL = /^https?:\/\//i;
const LIST_FILE_NAME = /^[^@]*\.(?:txt|proxy|list|[ct]sv|jsonl?|ya?ml|xml|xlsx|html?|md|conf|pac|gz)$/i;

/** Makes sure that a path, `-`, URL or proxy can be read. A file is opened only when its turn comes. */
export async function findSource(location: string, options: SourceOptions): Promise<Source> {
  if (location === '-') return { name: 'stdin', size: null, open: () => options.stdin ?? process.stdin };
  if (WEB_URL.test(location)) {
    if (isProxyUrl(location)) return proxySource(location);
    const list = await download(location, options);
    return { ...list, size: list.pages.reduce((sum, page) => sum + page.length, 0) };
  }

  const name = printable(location);
  let stats;
  try {
    await access(location, constants.R_OK);
    stats = await stat(location);
  } catch (error) {
    const cause = describeFileError(error);
    if (cause === 'no such file' && mayBeProxy(location)) return proxySource(location);
    throw new UsageError(`cannot read ${name}: ${cause}`);
  }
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

/** A proxy's URL ends at its port or its `#label`. A path or a query, even a lone slash, asks for a list. */
function isProxyUrl(location: string): boolean {
  if (TELEGRAM_LINK.test(location)) return true;
  if (!URL.canParse(location)) return isProxy(readArgument(location)) || /:\d+$/.test(location);
  return /^https?:\/\/[^/?#]*:\d+(?:#|$)/i.test(location);
}

/** File names have colons too, as in `list-07:30:00.txt` and `C:\lists`. */
function mayBeProxy(location: string): boolean {
  if (!location.includes(':') || /^(?:\.{0,2}\/(?!\/)|~\/|[a-z]:\\)/i.test(location)) return false;
  return !LIST_FILE_NAME.test(location) || /^[^:]+\.[^:]+:\d+:[^:]+:|:\/\//.test(location);
}

/** The argument may hold a password, so no message repeats it. */
function proxySource(location: string): Source {
  const entry = readArgument(location);
  if (isProxy(entry)) return { name: printable(maskedUrl(settleAlone(entry))), size: 0, proxy: entry };
  throw new UsageError(`an argument is not a list (no such file) and not a proxy: ${entry.cause}`);
}
