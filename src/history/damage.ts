// A damaged page fails only the queries that touch it. So the first such failure is remembered, and the file is examined.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { pause } from '../common/async.js';
import { SetupError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { packageFile } from '../common/package-files.js';

export class HistoryDamaged extends SetupError {}

export const EXIT_DAMAGED = 3;
const EXAMINE_EVERY_MS = 6 * 3_600_000;
const damaged = new Set<string>();

export function noteDamage(file: string, cause?: unknown): HistoryDamaged {
  damaged.add(file);
  return new HistoryDamaged(describe(file), { cause });
}

/** What to tell the user, if this process has found the file damaged. */
export function knownDamage(file: string): string | null {
  return damaged.has(file) ? describe(file) : null;
}

/** Reads every page, in another process, since a large file takes many seconds. Never rejects. */
export function examineHistory(file: string, signal?: AbortSignal): Promise<string | null> {
  if (!existsSync(file)) return Promise.resolve(null);
  return new Promise((resolve) => {
    execFile(process.execPath, [packageFile('dist/history/examine.js'), file], { signal }, (error) => {
      if (error?.code === EXIT_DAMAGED) damaged.add(file);
      resolve(knownDamage(file));
    });
  });
}

/** Examines the file now and then, until it is found damaged or the signal aborts. */
export async function watchForDamage(file: string, log: Log, signal: AbortSignal): Promise<void> {
  while (!signal.aborted) {
    const damage = await examineHistory(file, signal);
    if (damage !== null) {
      log.error({ file }, damage);
      return;
    }
    await pause(EXAMINE_EVERY_MS, signal);
  }
}

function describe(file: string): string {
  return `the history at ${file} is damaged: stop proxybus, and put back a copy, or move the file away to begin a new one`;
}
