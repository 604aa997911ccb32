import { stat } from 'node:fs/promises';
import { messageOf, UsageError } from '../../common/errors.js';
import type { QueueAdmin } from '../beanstalk/admin.js';
import { scanJobs, type ScanEnd } from '../beanstalk/scan.js';
import { endLine, headerLine, isBackup, jobLine } from './backup-file.js';

export interface BackupReport {
  jobs: number;
  /** Workers held or moved jobs meanwhile, so an envelope may be in the backup at two of its steps. */
  busy: boolean;
  /** False if jobs never stopped moving, so that some may be missing. */
  complete: boolean;
}

/** A backup of `tubes`, or of every tube, as pieces of text. No job is reserved or changed. */
export async function* backupText(
  admin: QueueAdmin,
  tubes?: readonly string[],
  onReport?: (report: BackupReport) => void,
): AsyncGenerator<string> {
  const report = { jobs: 0, busy: false, complete: true };
  const onEnd = ({ jobsArrived, caughtUp, foundAll }: ScanEnd) => {
    report.busy ||= jobsArrived;
    report.complete = caughtUp && foundAll;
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

/** Throws unless a backup may be written to `file`: it does not exist, is empty, or is an earlier backup. */
export async function requireReplaceable(file: string): Promise<void> {
  const found = await stat(file).catch(() => null);
  if (!found || (found.isFile() && found.size === 0)) return;
  if (!found.isFile()) throw new UsageError(`${file} is not a plain file: name one, or - for stdout`);
  const replaceable = await isBackup(file).catch((error: unknown) => {
    throw new UsageError(`cannot tell whether ${file} is a backup, so it stays: ${messageOf(error)}`);
  });
  if (!replaceable) throw new UsageError(`${file} exists and is not a proxybus backup, so it stays: name another file`);
}
