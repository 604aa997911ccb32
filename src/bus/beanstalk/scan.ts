import { jobCount, type JobInfo, type QueueAdmin, type StoredJob } from './admin.js';

export interface ScanOptions {
  /** Default: every tube. */
  tubes?: readonly string[];
  except?: readonly string[];
  /**
   * Also reads what is put during the scan. A job that a worker moves on gets a higher id before the old one is
   * deleted, so following the new ids until there are none misses no envelope. `onEnd` says whether that point came.
   */
  follow?: boolean;
  onEnd?: (end: { jobsArrived: boolean; caughtUp: boolean }) => void;
}

const BATCH = 500;
const MAX_ROUNDS = 20;

/** The jobs on a server, oldest first, in batches. beanstalkd cannot list jobs, so this asks for each id in turn. */
export async function* scanJobs(admin: QueueAdmin, options: ScanOptions = {}): AsyncGenerator<StoredJob[]> {
  for await (const infos of scanInfos(admin, options)) {
    const jobs = await Promise.all(infos.map((info) => admin.withBody(info)));
    yield jobs.filter((job) => job !== null);
  }
}

/** As `scanJobs`, without the bodies. */
export async function* scanInfos(
  admin: QueueAdmin,
  { tubes, except, follow, onEnd }: ScanOptions = {},
): AsyncGenerator<JobInfo[]> {
  const wanted = (tube: string) => (!tubes || tubes.includes(tube)) && !except?.includes(tube);
  const read = async (from: number, to: number) => {
    const infos = await Promise.all(Array.from({ length: to - from }, (_, index) => admin.info(from + index)));
    return infos.filter((info): info is JobInfo => info !== null && wanted(info.tube));
  };

  // The id is taken before the count, so that a job that arrives in between cannot stand in for an older one.
  const countedAt = await admin.nextId();
  const expected = (await admin.tubes()).reduce((sum, tube) => sum + (wanted(tube.name) ? jobCount(tube) : 0), 0);
  let from = countedAt;
  // A server that has run for long has used many ids. Walking back until all jobs are found skips the empty stretch.
  if (countedAt <= 2 * expected) from = 1;
  for (let found = 0; from > 1 && found < expected;) {
    const to = from;
    from = Math.max(1, to - BATCH);
    found += (await read(from, to)).length;
  }

  let end = countedAt;
  for (let round = 0; ; round++) {
    for (; from < end; from += BATCH) {
      const infos = await read(from, Math.min(end, from + BATCH));
      if (infos.length > 0) yield infos;
    }
    if (!follow) return;
    from = end + 1;
    end = await admin.nextId();
    if (end <= from || round === MAX_ROUNDS) {
      onEnd?.({ jobsArrived: round > 0, caughtUp: end <= from });
      return;
    }
  }
}
