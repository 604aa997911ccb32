// Everything that `up` does over time: sources, heartbeats, rechecks and alerts.
import { HISTORY_TUBE } from '../bus/address.js';
import { QueueAdmin } from '../bus/beanstalk/admin.js';
import { within } from '../common/async.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import { repeat } from '../common/repeat.js';
import type { History } from '../history/history.js';
import { storeIntervals, type Intervals } from '../history/intervals.js';
import { DEADLINES } from '../probe/budget.js';
import type { WatchList } from '../settings/watch-list.js';
import { pipelineState } from '../status/worker-states.js';
import { Alerter } from './alerts/alerter.js';
import { keepDelivering } from './alerts/outbox.js';
import { addressesOf, rulesOf, type Rule } from './alerts/rule.js';
import { runRechecks } from './rechecks.js';
import { enrolSources, followSource } from './sources.js';

export interface WatchSettings extends WatchList {
  data: string;
  queue: Endpoint;
  stages: readonly string[];
  intervals: Intervals;
  /** The value of `--timeout`. */
  timeoutMs: number;
}

const LOOK_MS = { least: 200, most: 5000 };
const QUEUE_ANSWER_MS = 5000;

export function hasWork({ sources, alerts, intervals }: WatchSettings): boolean {
  return sources.length + alerts.length > 0 || Boolean(intervals.heartbeat ?? intervals.recheck);
}

/** Stores what is watched. It comes before the workers start, since each verdict is stored with the wait that follows it. */
export function enrol(settings: WatchSettings, history: History, log: Log): void {
  storeIntervals(history.db, settings.intervals);
  enrolSources(history, settings.sources);
  alerterFor(settings, history, log).enrol();
}

export async function watch(settings: WatchSettings, history: History, log: Log, signal: AbortSignal): Promise<void> {
  const rules = rulesOf(settings.alerts);
  await Promise.all([
    runRechecks({ ...settings, history, log, signal }),
    ...settings.sources.map((source) => followSource(source, { history, log, signal })),
    rules.length > 0 && keepLooking(alerterFor(settings, history, log), rules, settings.queue, log, signal),
    ...addressesOf(rules).map((rule) => keepDelivering(rule, history.db, log, signal)),
  ]);
}

function alerterFor({ alerts, timeoutMs }: WatchSettings, history: History, log: Log): Alerter {
  return new Alerter(rulesOf(alerts), history, { log, graceMs: DEADLINES.check * timeoutMs });
}

async function keepLooking(
  alerter: Alerter,
  rules: readonly Rule[],
  queue: Endpoint,
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  const shortestMs = Math.min(...rules.flatMap((rule) => [rule.for ?? 10_000, rule.remind ?? Infinity]));
  const everyMs = Math.min(LOOK_MS.most, Math.max(LOOK_MS.least, shortestMs / 10));
  const look = async () => {
    const trouble = await troubleAt(queue);
    const startedAt = performance.now();
    alerter.look(trouble);
    // A large group is looked at less often, so that heartbeats are still queued on time.
    return Math.max(everyMs, 4 * (performance.now() - startedAt));
  };
  await repeat(look, { everyMs, whileFailing: 'alerts are waiting', log, signal });
}

/** Why no proxy can get a verdict just now, or null. */
async function troubleAt(queue: Endpoint): Promise<string | null> {
  const state = await within(
    QUEUE_ANSWER_MS,
    QueueAdmin.use(queue, pipelineState).catch(() => null),
    null,
  );
  if (!state) return 'beanstalkd does not answer';
  const wait = state.waits.find(({ tube }) => tube === 'curl' || tube === HISTORY_TUBE);
  return wait ? `the ${wait.tube} stage is waiting: ${wait.message}` : null;
}
