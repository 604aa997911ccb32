import { jobCount, type JobInfo, type QueueAdmin, type StoredJob } from './admin.js';
import { JobSearch } from './search.js';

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
export async function* scanJobs(admin: QueueAdmin, options: ScanOptions = {}): AsyncGenerator<StoredJob[]> {
  for await (const infos of scanInfos(admin, options)) yield await withBodies(admin, infos);
}

/** As `scanJobs`, without the bodies. beanstalkd cannot list jobs, so this asks for them by id. */
export async function* scanInfos(admin: QueueAdmin, options: ScanOptions = {}): AsyncGenerator<JobInfo[]> {
  const { tubes, except, follow, onEnd } = options;
  const wanted = (tube: string) => (!tubes || tubes.includes(tube)) && !except?.includes(tube);

  // Tubes are counted on both sides of the probe, so that a job that arrives in between cannot stand in for an older one.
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
  for (let first = from; first < to; first += BATCH) {
    const ids = Array.from({ length: Math.min(BATCH, to - first) }, (_, index) => first + index);
    const infos = (await admin.infos(ids)).filter(({ tube }) => wanted(tube));
    if (infos.length > 0) yield infos;
  }
}

/** Leaves out the jobs that have gone meanwhile. */
export async function withBodies(admin: QueueAdmin, infos: readonly JobInfo[]): Promise<StoredJob[]> {
  return (await Promise.all(infos.map((info) => admin.withBody(info)))).filter((job) => job !== null);
}
