// The temporary folder of the grid and its Chromes.
import { createHash } from 'node:crypto';
import { lstat, mkdir, readdir, readFile, readlink, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pause } from '../common/async.js';
import { SetupError } from '../common/errors.js';

const SWEEP_MS = 5000;

/**
 * Not under the data directory, whose path may be too long for Chrome's sockets. Its name follows from that path, so
 * the next `up` clears what a killed one left.
 */
export async function scratchFolder(data: string): Promise<string> {
  const folder = join(tmpdir(), `proxybus-up-${createHash('sha256').update(resolve(data)).digest('hex').slice(0, 8)}`);
  try {
    await rm(folder, { recursive: true, force: true, maxRetries: 5 });
    await mkdir(folder, { mode: 0o700 });
  } catch (error) {
    throw new SetupError(`cannot make the folder ${folder} again: remove it, or set TMPDIR`, { cause: error });
  }
  return folder;
}

/** chromedriver ends each Chrome by killing it, which leaves a folder behind. Runs until the signal aborts. */
export async function keepSweeping(folder: string, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    for (const name of await readdir(folder).catch(() => [])) {
      // Most are no Chrome's, and some go by themselves meanwhile.
      await removeIfDeserted(join(folder, name)).catch(() => undefined);
    }
    await pause(SWEEP_MS, signal);
  }
}

/** A Chrome listens at a socket in a folder of its own, and its profile has a link to that. */
async function removeIfDeserted(folder: string): Promise<void> {
  const entry = join(folder, 'SingletonSocket');
  // A new Chrome may not be listening yet.
  if (Date.now() - (await lstat(entry)).mtimeMs < SWEEP_MS) return;
  const socket = await readlink(entry).catch(() => entry);
  const isListening = (await readFile('/proc/net/unix', 'utf8')).includes(`${socket}\n`);
  if (!isListening) await rm(folder, { recursive: true, force: true });
}
