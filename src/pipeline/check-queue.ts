import { randomUUID } from 'node:crypto';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { scanJobs } from '../bus/beanstalk/scan.js';
import { envelopeOf } from '../bus/beanstalk/operations.js';
import { BeanstalkTubes } from '../bus/beanstalk/beanstalk-tubes.js';
import { readOrLocked } from '../bus/envelope.js';
import { newGroupId } from '../bus/group-id.js';
import type { Endpoint } from '../common/endpoint.js';
import { messageOf, toError } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { SecretError } from '../common/secret.js';
import type { Proxy } from '../proxy/proxy.js';
import type { Finished } from './check.js';
import { enqueue } from './enqueue.js';
import { warnOfMissingWorkers } from '../status/missing-workers.js';
import { finalResultOf } from '../status/envelope-status.js';
import { tubesOf } from './route.js';

export interface QueueCheckOptions {
  queue: Endpoint;
  stages: readonly string[];
  group?: string;
  priority?: number;
  signal: AbortSignal;
  log: Log;
}

const BATCH = 500;

/**
 * Has the running workers check a list. Its envelopes end in a tube of this run's own, so no other group's results are
 * touched. A run that ends early takes its waiting jobs back.
 */
export async function* checkOnQueue(
  batches: AsyncIterable<readonly Proxy[]>,
  options: QueueCheckOptions,
): AsyncGenerator<Finished[]> {
  const { queue, stages, priority, signal, log, group = newGroupId() } = options;
  const tubes = await BeanstalkTubes.connect(queue, { log });
  const endTube = `results.${randomUUID()}`;
  const pending = new Set<string>();
  const over = new AbortController();
  const stopped = AbortSignal.any([signal, over.signal]);
  const list = { read: false, failure: null as Error | null };

  try {
    await warnOfMissingWorkers(queue, tubesOf(stages), log);
    const onPutting = (ids: string[]) => ids.forEach((id) => pending.add(id));
    void enqueue(batches, tubes, { stages, endTube, group, priority, signal: stopped, onPutting })
      .catch((error: unknown) => {
        list.failure = toError(error);
        over.abort();
      })
      .then(() => {
        list.read = true;
        if (pending.size === 0) over.abort();
      });

    const results = tubes.consume(endTube);
    while (!stopped.aborted) {
      const jobs = await results.take(BATCH, stopped);
      const finished = jobs.flatMap(({ body }) => {
        const envelope = readOrLocked(body);
        if (envelope instanceof SecretError) throw envelope;
        // Delivery is at least once, so only an id's first result counts.
        const payload = typeof envelope !== 'string' && pending.delete(envelope.id) && finalResultOf(envelope);
        return payload ? [{ ...envelope, payload }] : [];
      });
      if (finished.length > 0) yield finished;
      await Promise.all(jobs.map((job) => job.delete()));
      if (list.read && pending.size === 0) break;
    }
    signal.throwIfAborted();
    if (list.failure) throw list.failure;
  } finally {
    over.abort();
    tubes.close();
    await withdraw(queue, pending.size > 0 ? [...tubesOf(stages), endTube] : [endTube], endTube).catch(
      (error: unknown) => {
        log.warn({ group }, `jobs of the group ${group} may still be queued: ${messageOf(error)}`);
      },
    );
  }
}

function withdraw(queue: Endpoint, tubes: string[], endTube: string): Promise<void> {
  return QueueAdmin.use(queue, async (admin) => {
    for await (const jobs of scanJobs(admin, { tubes })) {
      const ours = jobs.filter((job) => envelopeOf(job)?.onstop[0] === `stop:${endTube}`);
      await Promise.all(ours.map(({ id }) => admin.delete(id)));
    }
  });
}
