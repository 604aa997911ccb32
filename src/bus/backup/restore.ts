import { createHash } from 'node:crypto';
import { SetupError } from '../../common/errors.js';
import { parseObject } from '../../common/json.js';
import { HISTORY_TUBE } from '../address.js';
import type { QueueAdmin } from '../beanstalk/admin.js';
import { wholeSeconds } from '../beanstalk/queue-connection.js';
import { takeLock } from '../beanstalk/lock.js';
import { scanJobs } from '../beanstalk/scan.js';
import { shrunkToFit, type NewJob } from '../beanstalk/put.js';
import { readAsStored, sealedBody } from '../envelope.js';
import { waitMs } from '../router.js';
import { readBackup, type BackupSource } from './backup-file.js';

const BATCH = 500;

/** Checks the whole file, then puts each job that is not on the server already. Running it twice adds nothing. */
export async function restoreBackup(
  admin: QueueAdmin,
  source: BackupSource,
  name: string,
): Promise<{ restored: number; skipped: number }> {
  for await (const { body } of sealedJobs(source, name)) {
    if (shrunkToFit(body, admin.maxBodyBytes).length <= admin.maxBodyBytes) continue;
    throw new SetupError(
      `${name} holds a job of ${body.length} bytes: start beanstalkd with -z ${body.length + 2} or more`,
    );
  }

  const lock = await takeLock(admin.server, 'restore');
  if (!lock) throw new SetupError('another restore is running on this queue: try again when it has ended');
  return putMissing(admin, source, name).finally(() => lock.release());
}

async function putMissing(admin: QueueAdmin, source: BackupSource, name: string) {
  const queued = new Map<string, number>();
  for await (const jobs of scanJobs(admin, { follow: true })) {
    for (const { key } of jobs.map(identify)) queued.set(key, (queued.get(key) ?? 0) + 1);
  }

  const counts = { restored: 0, skipped: 0 };
  const batch: (NewJob & { buried: boolean })[] = [];
  const flush = () =>
    Promise.all(
      batch
        .splice(0)
        .map(async (job) => (job.buried ? admin.putBuried(job) : admin.put({ ...job, delay: delayOf(job) }))),
    );
  for await (const job of sealedJobs(source, name)) {
    const { key, isEnvelope } = identify(job);
    const copies = queued.get(key) ?? 0;
    // Two equal bodies without an id may be separate jobs. So each copy on the server cancels only one copy in the
    // file.
    if (copies > 0 && !isEnvelope) queued.set(key, copies - 1);
    counts[copies > 0 ? 'skipped' : 'restored']++;
    if (copies === 0 && batch.push(job) === BATCH) await flush();
  }
  await flush();
  return counts;
}

async function* sealedJobs(source: BackupSource, name: string) {
  for await (const job of readBackup(source, name)) yield { ...job, body: sealedBody(job.body) };
}

/** The backup holds the delay that was left when it was made. An envelope holds the exact time, so that is preferred. */
function delayOf({ body, delay }: NewJob): number {
  const envelope = delay > 0 ? readAsStored(body.toString()) : '';
  return typeof envelope !== 'string' && envelope.since[0] ? wholeSeconds(waitMs(envelope)) : delay;
}

/** Envelopes are matched by id, whatever step they are at. The copy in the history tube counts as a separate job. */
function identify({ tube, body }: NewJob): { key: string; isEnvelope: boolean } {
  const { id, _type } = parseObject(body.toString()) ?? {};
  const isEnvelope = typeof _type === 'string' && (typeof id === 'string' || typeof id === 'number');
  const hash = createHash('sha256');
  if (isEnvelope) hash.update(`${String(tube === HISTORY_TUBE)} ${id}`);
  else hash.update(`:${tube} `).update(sealedBody(body));
  return { key: hash.digest().toString('latin1', 0, 16), isEnvelope };
}
