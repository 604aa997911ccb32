import { HISTORY_TUBE } from '../bus/address.js';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { scanJobs } from '../bus/beanstalk/scan.js';
import { envelopeOf } from '../bus/beanstalk/operations.js';
import { BeanstalkTubes } from '../bus/beanstalk/beanstalk-tubes.js';
import type { Envelope } from '../bus/envelope.js';
import type { Endpoint } from '../common/endpoint.js';
import { silentLog, type Log } from '../common/log.js';
import { repeat } from '../common/repeat.js';
import { count } from '../common/text.js';
import { firstTubeOf, tubesOf } from '../pipeline/route.js';
import { STAGES } from '../result/result.js';
import { isWorked } from '../status/worker-states.js';
import type { History } from '../history/history.js';
import { RENEW_INTERVALS_MS, storeIntervals, type Intervals } from '../history/intervals.js';
import { Claims, type Claim } from './claims.js';

export interface RecheckOptions {
  queue: Endpoint;
  history: History;
  intervals: Intervals;
  stages: readonly string[];
  log: Log;
  signal: AbortSignal;
}

interface Batch {
  envelopes: Envelope[];
  priority?: number;
}

type Target = Pick<RecheckOptions, 'queue' | 'history' | 'stages'>;

/** Enough to keep the workers busy, and few enough that a new list does not wait long behind them. */
const MAX_QUEUED = 5000;
/** A claim this young may be one whose job is about to be put. */
const PUTTING_MS = 2000;
const MAX_AUDIT_MS = 300_000;
const MAX_TICK_MS = 500;
/** Lower goes first, and a list has 1024. A long list must not leave the watched proxies unobserved. */
const PRIORITY = { urgent: 0, heartbeat: 256, wanted: 512 };

/**
 * Queues each proxy's heartbeats and full checks when they are due, until the signal aborts. Its state is in the
 * history.
 */
export async function runRechecks(options: RecheckOptions): Promise<void> {
  // An audit of a busy queue can take minutes, so rechecks do not wait for it.
  await Promise.all([keepQueuing(options), keepAuditing(options)]);
}

async function keepQueuing(options: RecheckOptions): Promise<void> {
  const { history, intervals, stages, log, signal } = options;
  const claims = new Claims(history.db);
  const { heartbeat, recheck } = intervals;
  const everyMs = Math.min(MAX_TICK_MS, Math.max(100, shortestOf(intervals) / 10));
  // A full check also counts as a heartbeat, so it is claimed first. Checks that are wanted at once have their own
  // quota.
  const batches = (): Batch[] => [
    { envelopes: claims.takeWanted(stages, 2 * MAX_QUEUED), priority: PRIORITY.wanted },
    { envelopes: recheck ? claims.takeDue(recheck, stages, MAX_QUEUED) : [] },
    {
      envelopes: heartbeat ? claims.takeDue(heartbeat, stages, MAX_QUEUED, 'heartbeat') : [],
      priority: PRIORITY.heartbeat,
    },
  ];
  let renewedAt = -Infinity;
  const queueDue = async (): Promise<undefined> => {
    if (Math.abs(Date.now() - renewedAt) > RENEW_INTERVALS_MS) {
      storeIntervals(history.db, intervals);
      renewedAt = Date.now();
    }
    await queueClaimed(options, () => history.db.transaction(batches).immediate());
  };
  await repeat(queueDue, {
    everyMs,
    whileFailing: 'rechecks are waiting',
    afterFailing: 'rechecks go on',
    log,
    signal,
  });
}

/** Looks now and then for rechecks that have left the queue with no result, so that they are queued again. */
async function keepAuditing(options: RecheckOptions): Promise<void> {
  const { history, intervals, log, signal } = options;
  const everyMs = Math.min(MAX_AUDIT_MS, Math.max(PUTTING_MS, shortestOf(intervals)));
  const audit = async (): Promise<undefined> => {
    const lost = await releaseLost(options, new Claims(history.db).olderThan(everyMs), signal);
    if (lost > 0) log.info({ lost }, `${count(lost, 'recheck')} left the queue with no result; queuing anew`);
  };
  // If the queue or the history is down, `keepQueuing` says so.
  await repeat(audit, { everyMs, whileFailing: 'lost rechecks are not looked for', log: silentLog, signal });
}

/** Queues one proxy ahead of everything else. False if its recheck is on the queue already. */
export async function recheckNow(target: Target, id: number): Promise<boolean> {
  const claims = new Claims(target.history.db);
  const earlier = claims.olderThan(PUTTING_MS).filter(({ proxy }) => proxy === id);
  await releaseLost(target, earlier);
  return (
    (await queueClaimed(target, () => [{ envelopes: claims.take([id], target.stages), priority: PRIORITY.urgent }])) > 0
  );
}

/** Claims only once the server answers. A put that is cut off is not repeated, since it may have arrived. */
async function queueClaimed({ queue }: Target, claim: () => Batch[]): Promise<number> {
  const tubes = await BeanstalkTubes.connect(queue, { patienceMs: 0 });
  try {
    const puts = claim().flatMap(({ envelopes, priority }) =>
      envelopes.map((envelope) => tubes.put(firstTubeOf(envelope), envelope, { priority })),
    );
    return (await Promise.all(puts)).length;
  } finally {
    tubes.close();
  }
}

/** Ends those of the claims whose job is gone: cleared by an operator, or never stored. Resolves to their number. */
async function releaseLost(target: Target, claims: readonly Claim[], signal?: AbortSignal): Promise<number> {
  if (claims.length === 0) return 0;
  const unseen = new Map(claims.map((claim) => [claim.envelope, claim]));
  const scan = { complete: false };
  await QueueAdmin.use(target.queue, async (admin) => {
    const ours = (await admin.tubes()).map(({ name }) => name).filter(isWorked);
    const tubes = [...STAGES, ...ours, ...tubesOf(target.stages), HISTORY_TUBE];
    const onEnd = ({ caughtUp }: { caughtUp: boolean }) => (scan.complete = caughtUp);
    for await (const jobs of scanJobs(admin, { tubes, follow: true, onEnd })) {
      for (const job of jobs) unseen.delete(envelopeOf(job)?.id ?? '');
      if (unseen.size === 0 || signal?.aborted) break;
    }
  });
  return scan.complete ? new Claims(target.history.db).release([...unseen.values()]) : 0;
}

function shortestOf({ heartbeat, recheck }: Intervals): number {
  return Math.min(heartbeat ?? Infinity, recheck ?? Infinity);
}
