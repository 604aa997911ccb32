// `--expire-finished`: deletes finished jobs from the queue once the history has them.
import { END_TUBES } from '../bus/address.js';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { envelopeOf } from '../bus/beanstalk/operations.js';
import { scanInfos, withBodies } from '../bus/beanstalk/scan.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import { repeat } from '../common/repeat.js';
import type { History } from '../history/history.js';

export interface ExpiryOptions {
  queue: Endpoint;
  history: History;
  keepMs: number;
  log: Log;
  signal: AbortSignal;
}

const INTERVAL_MS = { least: 1000, most: 3_600_000 };

/** Runs until the signal aborts. */
export async function keepExpiring(options: ExpiryOptions): Promise<void> {
  const { queue, keepMs, log, signal } = options;
  const everyMs = Math.min(INTERVAL_MS.most, Math.max(INTERVAL_MS.least, keepMs / 4));
  const expire = async (): Promise<undefined> => {
    await QueueAdmin.use(queue, (admin) => expireFinished(admin, options));
  };
  await repeat(expire, { everyMs, whileFailing: 'finished jobs stay on the queue for now', log, signal });
}

/** A job that the history lacks is never deleted, however old it is. Nor is one that a reader holds or has buried. */
async function expireFinished(
  admin: QueueAdmin,
  { history, keepMs, signal }: Pick<ExpiryOptions, 'history' | 'keepMs' | 'signal'>,
): Promise<void> {
  for await (const infos of scanInfos(admin, { tubes: Object.values(END_TUBES) })) {
    const isOld = infos.map(({ age }) => age * 1000 >= keepMs);
    const due = infos.filter(({ state }, index) => state === 'ready' && isOld[index]);
    const stored = (await withBodies(admin, due)).filter((job) => {
      const envelope = envelopeOf(job);
      return envelope && history.has(envelope);
    });
    await Promise.all(stored.map(({ id }) => admin.delete(id)));
    // Jobs come oldest first, so all that follow a young one are young too.
    if (signal.aborted || isOld.includes(false)) return;
  }
}
