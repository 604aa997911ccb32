import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { chromium, type Browser } from 'playwright-core';
import { messageOf, SetupError } from '../../common/errors.js';
import { firstLine } from '../blank-page.js';
import { preferences, SWITCHES } from '../switches.js';
import { makeFolder, removeFolder, removeFolderNow } from './profile-folder.js';

export interface ChromeOptions {
  program: string;
  ca: string | undefined;
  webrtcPolicy: boolean;
}

export interface Chrome {
  browser: Browser;
  close(): Promise<void>;
}

const LAUNCH_MS = 60_000;
// A headless Chrome still draws each window, which nobody sees.
const SMALL_WINDOW = '--window-size=100,100';

/** A headless Chrome with a temporary profile. It ends when its pipe to us closes, however we end. */
export async function launchChrome({ program, ca, webrtcPolicy }: ChromeOptions): Promise<Chrome> {
  const settings = JSON.stringify(preferences(ca));
  const folder = await makeFolder(program);
  const removeNow = () => removeFolderNow(folder);
  const remove = () => removeFolder(folder).finally(() => process.off('exit', removeNow));
  process.on('exit', removeNow);
  try {
    await mkdir(join(folder, 'Default'));
    await writeFile(join(folder, 'Default', 'Preferences'), settings);
    const profile = await chromium.launchPersistentContext(folder, {
      executablePath: program,
      args: [
        ...SWITCHES,
        SMALL_WINDOW,
        ...(webrtcPolicy ? ['--webrtc-ip-handling-policy=disable_non_proxied_udp'] : []),
      ],
      artifactsDir: join(folder, 'artifacts'),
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
    // Without our preferences it would not trust --ca, and honest proxies would seem to intercept TLS.
    if ((await readdir(folder)).every((name) => name === 'Default' || name === 'artifacts')) {
      await browser.close();
      throw new Error(`it does not use the profile in ${folder}`);
    }
    let closing: Promise<void> | undefined;
    return { browser, close: () => (closing ??= browser.close().finally(remove)) };
  } catch (error) {
    await remove();
    throw new SetupError(launchFailure(program, error), { cause: error });
  }
}

function launchFailure(program: string, error: unknown): string {
  if (/sandboxing failed|No usable sandbox|SUID sandbox|move to new namespace/i.test(messageOf(error))) {
    return (
      `${program} cannot start its sandbox, and proxybus keeps the sandbox on: install it (Debian: ` +
      'apt-get install chromium-sandbox), allow user namespaces, or pass --stages curl,timezone'
    );
  }
  const cause = [...messageOf(error).matchAll(/\[err\] (.+)/g)].at(-1)?.[1] ?? firstLine(error);
  return `${program} did not start (${cause}): pass --chrome FILE or --stages curl,timezone`;
}
