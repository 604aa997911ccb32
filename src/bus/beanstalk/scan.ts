import { nextTurn } from '../../common/async.js';
import { jobCount, type JobInfo, type QueueAdmin, type StoredJob } from './admin.js';
import { JobSearch } from './job-search.js';

export interface ScanOptions {
  /** Default: every tube. */
  tubes?: readonly string[];
  except?: readonly string[];
  /**
   * Also reads what is put during the scan. A job that a worker moves on gets a higher id before the old one is
   * deleted, so following the new ids until there are none misses no envelope. `onEnd` says whether that point came.
   */
  follow?: boolean;
  onEnd?: (end: ScanEnd) => void;
}

export interface ScanEnd {
  jobsArrived: boolean;
  caughtUp: boolean;
  /** False if some of the jobs that were counted at the start were not seen. Most likely workers finished them. */
  foundAll: boolean;
}

const BATCH = 500;
const MAX_ROUNDS = 20;

/** The jobs on a server, oldest first, in batches. */
export function scanJobs(admin: QueueAdmin, options: ScanOptions = {}): AsyncGenerator<StoredJob[]> {
  return jobsOf(admin, scanInfos(admin, options));
}

/** As `scanJobs`, without the bodies. beanstalkd cannot list jobs, so this asks for them by id. */
export async function* scanInfos(admin: QueueAdmin, options: ScanOptions = {}): AsyncGenerator<JobInfo[]> {
  const { tubes, except, follow, onEnd } = options;
  const wanted = (tube: string) => (!tubes || tubes.includes(tube)) && !except?.includes(tube);

  // Tubes are counted before and after the probe job, so that a job which arrives in between is not mistaken for an
  // older one.
  const before = await admin.tubes();
  const probed = await admin.probeId();
  const counted = (await admin.tubes()).filter(({ name }) => wanted(name));
  let end = probed ?? (await admin.nextId());

  let foundAll = true;
  if (probed !== null && end <= 2 * counted.reduce((sum, tube) => sum + jobCount(tube), 0)) {
    yield* infosBetween(admin, 1, end, wanted);
  } else {
    const search = new JobSearch(admin, { before, counted, end, endIsExact: probed !== null });
    const infos = await search.run();
    foundAll = search.foundAll;
    for (let at = 0; at < infos.length; at += BATCH) yield infos.slice(at, at + BATCH);
  }

  for (let round = 0; follow; round++) {
    const from = end + 1;
    // While the server refuses jobs, none can arrive.
    end = (await admin.probeId()) ?? from;
    if (end <= from || round === MAX_ROUNDS) {
      onEnd?.({ jobsArrived: round > 0, caughtUp: end <= from, foundAll });
      return;
    }
    yield* infosBetween(admin, from, end, wanted);
  }
}

/** The jobs whose ids lie from `from` to just below `to`, in batches. */
export async function* infosBetween(
  admin: QueueAdmin,
  from: number,
  to: number,
  wanted: (tube: string) => boolean,
): AsyncGenerator<JobInfo[]> {
  function* batches() {
    for (let first = from; first < to; first += BATCH)
      yield Array.from({ length: Math.min(BATCH, to - first) }, (_, index) => first + index);
  }
  for await (const found of oneAhead(batches(), (ids) => admin.infos(ids))) {
    const infos = found.filter(({ tube }) => wanted(tube));
    if (infos.length > 0) yield infos;
  }
}

export function jobsOf(admin: QueueAdmin, batches: AsyncIterable<JobInfo[]>): AsyncGenerator<StoredJob[]> {
  return oneAhead(batches, (infos) => withBodies(admin, infos));
}

/** Leaves out the jobs that have gone meanwhile. */
export async function withBodies(admin: QueueAdmin, infos: readonly JobInfo[]): Promise<StoredJob[]> {
  return (await Promise.all(infos.map((info) => admin.withBody(info)))).filter((job) => job !== null);
}

/** Gives each batch's answer once the next has been asked for, so that the server works while we do. */
async function* oneAhead<T, Answer>(
  batches: Iterable<T> | AsyncIterable<T>,
  ask: (batch: T) => Promise<Answer>,
): AsyncGenerator<Answer> {
  let earlier: Promise<Answer> | undefined;
  for await (const batch of batches) {
    const answer = ask(batch);
    // A failure is thrown where the answer is awaited.
    answer.catch(() => undefined);
    await nextTurn();
    if (earlier) yield await earlier;
    earlier = answer;
  }
  if (earlier) yield await earlier;
}
