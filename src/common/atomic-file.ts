import { randomBytes } from 'node:crypto';
import { open, realpath, rename, rm } from 'node:fs/promises';
import { codeOf, messageOf, SetupError } from './errors.js';

const CAUSES: Partial<Record<string, string>> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'the limit on file size is reached',
  ENOENT: 'no such folder',
  EACCES: 'permission denied',
  EROFS: 'the disk is read-only',
  EISDIR: 'it is a folder',
};

/** The file appears whole or not at all. Unless `mode` says otherwise, only its owner can read it. */
export async function writeAtomically(
  file: string,
  pieces: AsyncIterable<string> | Iterable<string>,
  { signal, mode = 0o600 }: { signal?: AbortSignal; mode?: number } = {},
): Promise<void> {
  // A symbolic link stays, and the file that it points to is replaced.
  const target = await realpath(file).catch(() => file);
  const partial = draftBeside(target);
  try {
    const handle = await open(partial, 'wx', mode);
    try {
      for await (const piece of pieces) {
        signal?.throwIfAborted();
        await handle.writeFile(piece);
      }
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(partial, target);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw codeOf(error) ? writeFailure(file, error) : error;
  }
}

/** A name in the same folder, so that the draft can be renamed over the file. */
export function draftBeside(file: string): string {
  return `${file}.${randomBytes(4).toString('hex')}.partial`;
}

/** A failed write, in words that name the file and the cause. */
export function writeFailure(file: string, error: unknown): SetupError {
  return new SetupError(`cannot write ${file}: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}`, { cause: error });
}
