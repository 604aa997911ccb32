import { HISTORY_TUBE, parseAddress } from '../bus/address.js';
import { readOrLocked, type Envelope } from '../bus/envelope.js';
import type { Job, Tubes } from '../bus/tubes.js';
import { backoffMs, pause } from '../common/async.js';
import { messageOf } from '../common/errors.js';
import type { Log } from '../common/log.js';
import { repeat } from '../common/repeat.js';
import { SecretError } from '../common/secret.js';
import { Throttle } from '../common/throttle.js';
import { HistoryUnavailable } from './failure.js';
import type { History } from './history.js';
import type { Recordable } from './store-checks.js';

export interface HistoryWorkerOptions {
  tubes: Tubes;
  history: History;
  log: Log;
  signal: AbortSignal;
  /** Hears how many envelopes were just committed, before their jobs are deleted. */
  onBatch?: (count: number) => void;
  /** Hears why the history cannot be written, and null once it can again. */
  onWaiting?: (cause: string | null) => void;
}

interface Entry {
  job: Job;
  envelope: Envelope;
}

const BATCH = 500;
const PRUNE_EVERY_MS = 3_600_000;
const PRUNE_REST_MS = 50;
const LOCKED_DELAY_MS = 5000;
const WARN_EVERY_MS = 60_000;

/** Drains the history tube into the history until the signal aborts. A job is deleted only after the commit. */
export async function runHistoryWorker(options: HistoryWorkerOptions): Promise<void> {
  const over = new AbortController();
  const signal = AbortSignal.any([options.signal, over.signal]);
  const consumer = options.tubes.consume(HISTORY_TUBE);
  const pruning = keepPruning({ ...options, signal });
  const secretWarnings = new Throttle(WARN_EVERY_MS);
  const handBack = (job: Job, { message }: SecretError) => {
    if (secretWarnings.passes()) options.log.warn({}, `${message}; such results wait on the queue`);
    return job.release(LOCKED_DELAY_MS);
  };
  try {
    while (!signal.aborted) {
      const entries: Entry[] = [];
      for (const job of await consumer.take(BATCH, signal)) {
        const envelope = readOrLocked(job.body, job.id);
        if (envelope instanceof SecretError) await handBack(job, envelope);
        else if (typeof envelope === 'string') await bury(job, `not a valid envelope: ${envelope}`, options.log);
        else entries.push({ job, envelope });
      }
      if (entries.length > 0) await store(entries, options);
    }
  } finally {
    over.abort();
    consumer.close();
    await pruning;
  }
}

async function store(entries: readonly Entry[], options: HistoryWorkerOptions): Promise<void> {
  const { log, onBatch } = options;
  let withoutProxy;
  try {
    withoutProxy = await recordPatiently(entries, options);
  } catch (error) {
    // The database is sound, so one of the envelopes is at fault. Storing them one by one finds it.
    if (entries.length > 1) for (const entry of entries) await store([entry], options);
    else for (const { job } of entries) await bury(job, `it cannot be stored: ${messageOf(error)}`, log);
    return;
  }
  if (!withoutProxy) {
    await Promise.all(entries.map(({ job }) => job.release()));
    return;
  }

  onBatch?.(entries.length - withoutProxy.length);
  const endings = entries.map(({ job, envelope }) => {
    if (!withoutProxy.includes(envelope)) return job.delete();
    if (parseAddress(envelope.task)?.tube === HISTORY_TUBE) return bury(job, 'its payload names no proxy', log);
    log.warn({ id: envelope.id }, `the copy of envelope ${envelope.id} names no proxy, and is not recorded`);
    return job.delete();
  });
  await Promise.all(endings);
}

/** Waits for as long as the database is locked, full or broken. Null if the signal aborts first. */
async function recordPatiently(
  entries: readonly Entry[],
  { history, log, signal, onWaiting }: HistoryWorkerOptions,
): Promise<Recordable[] | null> {
  for (let attempt = 1; ; attempt++) {
    try {
      const withoutProxy = history.record(entries.map(({ envelope }) => envelope));
      if (attempt > 1) {
        log.info({}, 'the history can be written again');
        onWaiting?.(null);
      }
      return withoutProxy;
    } catch (error) {
      if (!(error instanceof HistoryUnavailable)) throw error;
      if (attempt === 1) log.warn({}, `${error.message}; results wait on the queue`);
      onWaiting?.(error.message);
    }
    await pause(backoffMs(attempt, 100, 5000), signal);
    if (signal.aborted) return null;
  }
}

async function bury(job: Job, reason: string, log: Log): Promise<void> {
  log.warn({ job: job.id }, `buried job ${job.id} in ${HISTORY_TUBE}: ${reason}`);
  await job.bury();
}

function keepPruning({ history, log, signal }: HistoryWorkerOptions): Promise<void> {
  const everyMs = Math.min(PRUNE_EVERY_MS, Math.max(1000, (history.retentionMs ?? Infinity) / 10));
  const prune = () => {
    if (history.prune()) return PRUNE_REST_MS;
    history.sweep();
    return everyMs;
  };
  return repeat(prune, { everyMs, whileFailing: `old checks stay in ${history.file} for now`, log, signal });
}
