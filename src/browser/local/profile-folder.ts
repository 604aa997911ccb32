import { existsSync, readlinkSync, realpathSync, rmdirSync, rmSync } from 'node:fs';
import { lstat, mkdir, mkdtemp, readdir, rm } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { isGone, thisProcess } from '../owner.js';

const PREFIX = 'proxybus-chrome-';
const REMOVAL = { recursive: true, force: true, maxRetries: 5 };

/** A new folder for this Chrome's profile. Those of runs that were killed are removed first. */
export async function makeFolder(program: string): Promise<string> {
  const parent = isSnap(program) ? join(homedir(), 'snap', 'chromium', 'common') : tmpdir();
  await mkdir(parent, { recursive: true });
  for (const name of await readdir(parent).catch(() => [])) {
    if (!name.startsWith(PREFIX) || !isGone(name.slice(PREFIX.length, name.lastIndexOf('-')))) continue;
    await removeIfOurs(join(parent, name)).catch(() => undefined);
  }
  return mkdtemp(join(parent, `${PREFIX}${thisProcess()}-`));
}

export async function removeFolder(folder: string): Promise<void> {
  removeSocket(folder);
  await rm(folder, REMOVAL);
}

export function removeFolderNow(folder: string): void {
  removeSocket(folder);
  rmSync(folder, REMOVAL);
}

/** Ubuntu's Chromium is a snap, which has a /tmp of its own and would not see a profile in the real one. */
function isSnap(program: string): boolean {
  if (basename(realpathSync(program)) === 'snap') return true;
  return basename(program) === 'chromium-browser' && existsSync('/snap/bin/chromium');
}

async function removeIfOurs(folder: string): Promise<void> {
  const { uid } = await lstat(folder);
  if (uid === (process.getuid?.() ?? uid)) await removeFolder(folder);
}

/** Chrome keeps a socket in a temporary folder of its own, and leaves that behind when it is killed. */
function removeSocket(folder: string): void {
  try {
    const socketFolder = dirname(readlinkSync(join(folder, 'SingletonSocket')));
    for (const name of ['SingletonSocket', 'SingletonCookie']) rmSync(join(socketFolder, name), { force: true });
    rmdirSync(socketFolder);
  } catch {
    // Chrome exited cleanly, or never started.
  }
}
