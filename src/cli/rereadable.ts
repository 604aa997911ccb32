import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';

/** For a command that reads its input twice: stdin or a pipe is first kept in a private temporary file. */
export async function withRereadable<T>(source: string, work: (file: string, name: string) => Promise<T>): Promise<T> {
  if (source !== '-' && !(await stat(source).catch(() => null))?.isFIFO()) return work(source, source);

  const folder = await mkdtemp(join(tmpdir(), 'proxybus-'));
  try {
    const file = join(folder, 'input');
    await pipeline(source === '-' ? process.stdin : createReadStream(source), createWriteStream(file));
    return await work(file, source === '-' ? 'stdin' : source);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
