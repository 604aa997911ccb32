import { rmSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';
import { messageOf, SetupError } from '../../common/errors.js';
import { firstLine } from '../probe/failures.js';
import { isGone, thisProcess } from '../owner.js';
import { preferences, SWITCHES } from '../switches.js';

export interface ChromeOptions {
  program: string;
  ca: string | undefined;
  webrtcPolicy: boolean;
}

export interface Chrome {
  browser: Browser;
  close(): Promise<void>;
}

const PREFIX = 'proxybus-chrome-';
const LAUNCH_MS = 60_000;
const REMOVAL = { recursive: true, force: true, maxRetries: 5 };

/** A headless Chrome with all its files in one temporary folder. It ends when its pipe to us closes, however we end. */
export async function launchChrome({ program, ca, webrtcPolicy }: ChromeOptions): Promise<Chrome> {
  const settings = JSON.stringify(preferences(ca));
  const folder = await mkdtemp(join(tmpdir(), `${PREFIX}${thisProcess()}-`));
  const removeNow = () => rmSync(folder, REMOVAL);
  const remove = () => rm(folder, REMOVAL).finally(() => process.off('exit', removeNow));
  process.on('exit', removeNow);
  try {
    await mkdir(join(folder, 'Default'));
    await writeFile(join(folder, 'Default', 'Preferences'), settings);
    const profile = await chromium.launchPersistentContext(folder, {
      executablePath: program,
      args: [...SWITCHES, ...(webrtcPolicy ? ['--webrtc-ip-handling-policy=disable_non_proxied_udp'] : [])],
      artifactsDir: join(folder, 'artifacts'),
      env: { ...process.env, ...(fitsSocket(folder) ? { TMPDIR: folder } : {}) },
      chromiumSandbox: process.getuid?.() !== 0,
      handleSIGHUP: false,
      handleSIGINT: false,
      handleSIGTERM: false,
      timeout: LAUNCH_MS,
    });
    // Playwright kills Chrome on exit. The folder must go after that, or Chrome writes to it again.
    process.off('exit', removeNow).on('exit', removeNow);
    const browser = profile.browser();
    if (!browser) throw new Error('Playwright gave no browser');
    let closing: Promise<void> | undefined;
    return { browser, close: () => (closing ??= browser.close().finally(remove)) };
  } catch (error) {
    await remove();
    throw new SetupError(whyNot(program, error), { cause: error });
  }
}

/** Removes the folders of runs that were killed. */
export async function sweepFolders(): Promise<void> {
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    if (!name.startsWith(PREFIX) || !isGone(name.slice(PREFIX.length, name.lastIndexOf('-')))) continue;
    await rm(join(tmpdir(), name), REMOVAL).catch(() => undefined);
  }
}

/** Chrome opens a Unix socket in TMPDIR, and aborts if its path comes to more than 107 bytes. */
function fitsSocket(folder: string): boolean {
  return Buffer.byteLength(folder) <= 58;
}

function whyNot(program: string, error: unknown): string {
  if (/sandboxing failed|No usable sandbox|SUID sandbox|move to new namespace/i.test(messageOf(error))) {
    return (
      `${program} cannot start its sandbox, and proxybus keeps the sandbox on: install it (Debian: ` +
      'apt-get install chromium-sandbox), allow user namespaces, or pass --stages curl,timezone'
    );
  }
  const said = [...messageOf(error).matchAll(/\[err\] (.+)/g)].at(-1)?.[1] ?? firstLine(error);
  return `${program} did not start (${said}): pass --chrome FILE or --stages curl,timezone`;
}
