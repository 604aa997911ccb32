// Changes that an operator makes to queued jobs.
import { pause } from '../../common/async.js';
import { HISTORY_TUBE, parseAddress } from '../address.js';
import { diverted, readAsStored, type Envelope } from '../envelope.js';
import type { SetAsideNote } from '../step.js';
import { textOf, type Cancellation } from '../tubes.js';
import type { QueueAdmin, StoredJob } from './admin.js';
import { showCancellation } from './cancellations.js';
import { scanInfos, scanJobs } from './scan.js';

export interface ClearedGroup {
  /** Where each was first seen. */
  deleted: Pick<StoredJob, 'tube' | 'state'>[];
  held: number;
}

/** Within this time the server takes back the jobs of a worker that has lost its connection. */
const GIVE_UP_MS = 40_000;
const SWEEP_GAP_MS = 300;

/** Deletes the jobs in `tubes`, or in every tube. Those that workers hold stay. */
export async function clearTubes(
  admin: QueueAdmin,
  tubes?: readonly string[],
): Promise<{ deleted: number; held: number }> {
  const counts = { deleted: 0, held: 0 };
  for await (const infos of scanInfos(admin, { tubes })) {
    for (const deleted of await Promise.all(infos.map(({ id }) => admin.delete(id))))
      counts[deleted ? 'deleted' : 'held']++;
  }
  return counts;
}

/**
 * Deletes a group's jobs, also those that workers hold or move on meanwhile. Its copies for the history stay, unless
 * that tube is named. Each envelope counts once. `held` are those that no worker gave up in time.
 */
export async function clearGroup(admin: QueueAdmin, cancellation: Cancellation): Promise<ClearedGroup> {
  const { group, tubes } = cancellation;
  const seen = new Map<string, Pick<StoredJob, 'tube' | 'state'>>();
  const held = new Set<string>();
  const deleteIfOurs = async (job: StoredJob) => {
    const envelope = envelopeOf(job);
    if (!envelope || envelope.groupid === null || String(envelope.groupid) !== group) return;
    if (!seen.has(envelope.id)) seen.set(envelope.id, { tube: job.tube, state: job.state });
    if (await admin.delete(job.id)) held.delete(envelope.id);
    else held.add(envelope.id);
  };
  const sweep = async () => {
    held.clear();
    for await (const jobs of scanJobs(admin, { tubes, except: tubes ? [] : [HISTORY_TUBE], follow: true }))
      await Promise.all(jobs.map(deleteIfOurs));
  };

  // The workers are asked only after the first sweep, so that it counts the jobs which they hold.
  await sweep();
  const over = new AbortController();
  const showing = showCancellation(admin.server, cancellation, over.signal);
  try {
    const giveUpAt = performance.now() + GIVE_UP_MS;
    while (held.size > 0 && performance.now() < giveUpAt) {
      await pause(SWEEP_GAP_MS);
      await sweep();
    }
  } finally {
    over.abort();
    await showing;
  }
  return { deleted: [...seen].filter(([id]) => !held.has(id)).map(([, job]) => job), held: held.size };
}

/** Retries each failed job in a tube, or only those of one group. `left` counts the jobs that have not failed. */
export async function retryTube(
  admin: QueueAdmin,
  tube: string,
  group?: string,
): Promise<{ retried: number; left: number }> {
  const counts = { retried: 0, left: 0 };
  for await (const jobs of scanJobs(admin, { tubes: [tube] })) {
    const chosen = group === undefined ? jobs : jobs.filter((job) => String(envelopeOf(job)?.groupid) === group);
    for (const retried of await Promise.all(chosen.map((job) => retryJob(admin, job))))
      counts[retried ? 'retried' : 'left']++;
  }
  return counts;
}

/** A buried job becomes ready in its own tube. One that ended in a stop or an error goes back to the step that ended it. */
export async function retryJob(admin: QueueAdmin, job: StoredJob): Promise<boolean> {
  if (job.state === 'reserved') return false;
  if (job.state === 'buried') {
    // Put again rather than kicked, which would keep its record of lost deliveries.
    await admin.put(job);
    return admin.delete(job.id);
  }

  const envelope = envelopeOf(job);
  const last = envelope?.route.at(-1);
  const tube = parseAddress(String(last?.task))?.tube;
  if (!envelope || !last?.task || !tube || !['stop', 'expired', 'error'].includes(String(last.outcome))) return false;

  const { setAside, ...rest } = envelope as Envelope & Partial<SetAsideNote>;
  const buried = setAside && Number.isInteger(setAside.jobId) ? await admin.job(setAside.jobId) : null;
  const isSameEnvelope = buried?.state === 'buried' && envelopeOf(buried)?.id === envelope.id;
  // This job only reports a body that was no envelope, so there is nothing to retry.
  if (setAside && last.task.startsWith('note:')) return false;

  // An operator who retries an expired job wants it checked.
  const again = diverted(last.outcome === 'expired' ? { ...rest, till: [] } : rest, last.task, {});
  await admin.put({ ...job, tube, delay: 0, body: Buffer.from(textOf(again)) });
  await Promise.all([admin.delete(job.id), isSameEnvelope && admin.delete(buried.id)]);
  return true;
}

export function envelopeOf({ body, id }: StoredJob): Envelope | null {
  const envelope = readAsStored(body.toString(), id);
  return typeof envelope === 'string' ? null : envelope;
}
