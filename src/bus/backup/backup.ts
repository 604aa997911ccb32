import { randomBytes } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';
import { codeOf, SetupError } from '../../common/errors.js';
import type { QueueAdmin } from '../beanstalk/admin.js';
import { scanJobs } from '../beanstalk/scan.js';
import { endLine, headerLine, jobLine } from './format.js';

export interface BackupReport {
  jobs: number;
  /** Workers held or moved jobs meanwhile, so an envelope may be in the backup at two of its steps. */
  busy: boolean;
  /** False if new jobs never stopped coming, so that some that were on the move may be missing. */
  complete: boolean;
}

/** A backup of `tubes`, or of every tube, as pieces of text. No job is reserved or changed. */
export async function* backupText(
  admin: QueueAdmin,
  tubes?: readonly string[],
  onReport?: (report: BackupReport) => void,
): AsyncGenerator<string> {
  const report = { jobs: 0, busy: false, complete: true };
  const onEnd = ({ jobsArrived, caughtUp }: { jobsArrived: boolean; caughtUp: boolean }) => {
    report.busy ||= jobsArrived;
    report.complete = caughtUp;
  };
  yield headerLine();
  for await (const jobs of scanJobs(admin, { tubes, follow: true, onEnd })) {
    report.jobs += jobs.length;
    report.busy ||= jobs.some(({ state }) => state === 'reserved');
    yield jobs.map(jobLine).join('');
  }
  yield endLine(report.jobs);
  onReport?.(report);
}

/** The file appears whole or not at all, and only its owner can read it: it holds passwords. */
export async function writeAtomically(
  file: string,
  pieces: AsyncIterable<string>,
  signal?: AbortSignal,
): Promise<void> {
  const partial = `${file}.${randomBytes(4).toString('hex')}.partial`;
  try {
    const handle = await open(partial, 'wx', 0o600);
    try {
      for await (const piece of pieces) {
        signal?.throwIfAborted();
        await handle.writeFile(piece);
      }
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(partial, file);
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    const code = codeOf(error);
    throw code ? new SetupError(`cannot write ${file}: ${code === 'ENOENT' ? 'no such folder' : code}`) : error;
  }
}
