/*
 * Counting groups means reading every queued job, which takes seconds on a big queue. So the history worker keeps a
 * running count of a big queue, and shows it as a notice for `status` and the panel.
 */
import * as z from 'zod';
import { HISTORY_TUBE } from '../../bus/address.js';
import { jobCount, QueueAdmin } from '../../bus/beanstalk/admin.js';
import { showNotice } from '../../bus/beanstalk/notices.js';
import { pause } from '../../common/async.js';
import type { Endpoint } from '../../common/endpoint.js';
import { GroupProgress } from './group-progress.js';
import { groupReport, type GroupReport } from './group-counts.js';

const TOPIC = 'groups';
/** `changes` is the number of puts and deletes that the server had seen when the count began. */
const sharedCount = groupReport.extend({ version: z.literal(1), changes: z.number() });
type SharedCount = z.infer<typeof sharedCount>;

/** Fewer jobs than this are counted in a moment. The shared count starts earlier, so that it is there in time. */
const BIG_QUEUE = 5000;
const SHARED_FROM = 1000;
const UPDATE_MS = 250;
const FRESH_WAIT_MS = 1000;

/** Each group's progress: from the history worker's count if it shows one, and otherwise from a count of our own. */
export class GroupCounter {
  #own: GroupProgress | null = null;
  #shared: GroupReport | null = null;

  constructor(private readonly admin: QueueAdmin) {}

  report(): GroupReport {
    return this.#shared ?? this.#own?.report() ?? { groups: [], failures: {}, errors: [], counting: true };
  }

  /** `beforeSlowCount` is awaited before every job of a big queue is read. */
  async update(beforeSlowCount?: (jobs: number) => Promise<void>): Promise<void> {
    const jobs = await jobsOn(this.admin);
    this.#shared = jobs >= BIG_QUEUE ? await freshSharedCount(this.admin) : null;
    if (jobs >= BIG_QUEUE && !this.#shared && !this.#own) await beforeSlowCount?.(jobs);
    this.#own = this.#shared ? null : (this.#own ?? new GroupProgress(this.admin));
    await this.#own?.update();
  }
}

/** Keeps count of the groups while the queue is big, and shows the count, until the signal aborts. */
export async function shareGroupCount(queue: Endpoint, signal: AbortSignal): Promise<void> {
  let count: SharedCount | null = null;
  const keepCounting = async (admin: QueueAdmin) => {
    const close = () => admin.close();
    signal.addEventListener('abort', close);
    try {
      for (let progress: GroupProgress | null = null; !signal.aborted;) {
        const changes = await changesOf(admin);
        progress = (await jobsOn(admin)) >= SHARED_FROM ? (progress ?? new GroupProgress(admin)) : null;
        await progress?.update();
        count = progress && { version: 1, changes, ...progress.report() };
        await pause(UPDATE_MS, signal);
      }
    } finally {
      signal.removeEventListener('abort', close);
    }
  };

  const showing = showNotice(queue, TOPIC, () => count, signal);
  while (!signal.aborted) {
    // The server may come back with other jobs under the same ids, so each connection starts a new count.
    await QueueAdmin.use(queue, keepCounting).catch(() => (count = null));
    await pause(UPDATE_MS, signal);
  }
  await showing;
}

/** Waits a moment for a count that includes all that has happened so far. Null if no count is shown. */
async function freshSharedCount(admin: QueueAdmin): Promise<GroupReport | null> {
  const changes = await changesOf(admin);
  const giveUpAt = performance.now() + FRESH_WAIT_MS;
  for (;;) {
    const counts = (await admin.notices(TOPIC)).flatMap(({ content }) => sharedCount.safeParse(content).data ?? []);
    const [latest] = counts.sort((a, b) => b.changes - a.changes);
    if (!latest) return null;
    const { groups, failures, errors } = latest;
    const counting = latest.counting || latest.changes < changes;
    if (!counting || performance.now() > giveUpAt) return { groups, failures, errors, counting };
    await pause(50);
  }
}

async function jobsOn(admin: QueueAdmin): Promise<number> {
  const tubes = (await admin.tubes()).filter(({ name }) => name !== HISTORY_TUBE);
  return tubes.reduce((sum, tube) => sum + jobCount(tube), 0);
}

async function changesOf(admin: QueueAdmin): Promise<number> {
  const stats = await admin.serverStats();
  return Number(stats['total-jobs']) + Number(stats['cmd-delete']);
}
