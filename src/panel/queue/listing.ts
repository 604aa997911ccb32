import { jobCount, type JobInfo, type QueueAdmin, type StoredJob } from '../../bus/beanstalk/admin.js';
import { scanInfos, withBodies } from '../../bus/beanstalk/scan.js';
import { readAsStored } from '../../bus/envelope.js';
import { parseJson } from '../../common/long-integers.js';
import { resultOf } from '../../result/payload.js';
import { finalResultOf, isFinished } from '../../status/envelope-status.js';
import { maskedUrl } from '../../proxy/proxy.js';
import { usableProxy } from '../../result/result.js';
import { maskBody, scrubberOf, stepOf } from '../mask.js';
import type { Job, Jobs } from '../shapes.js';

/** Some of a tube's jobs, and the id below which to look for more. */
interface Found {
  infos: JobInfo[];
  below: number;
}

const SMALL_TUBE = 2000;
const BATCH = 500;
const SEARCH_MS = 1000;
const FAILED = ['stop', 'expired', 'error'];

/**
 * A tube's jobs, newest first. A page may be short, or empty, and still have a `next`. The cursor is the id to go below
 * and the number of jobs seen so far.
 */
export async function listJobs(admin: QueueAdmin, tube: string, limit: number, cursor?: string): Promise<Jobs> {
  const total = jobCount(await admin.tube(tube));
  if (total === 0) return { items: [], next: null };
  const [start, seen = 0] = cursor?.split('-').map(Number) ?? [];
  const wanted = Math.min(limit, Math.max(1, total - seen));
  const { infos, below } =
    total <= SMALL_TUBE ? await findAll(admin, tube, wanted, start) : await walkDown(admin, tube, wanted, start);
  const hasMore = below > 1 && seen + infos.length < total;
  return {
    items: (await withBodies(admin, infos)).map(describeJob),
    next: hasMore ? `${below}-${seen + infos.length}` : null,
  };
}

/** A scan finds a few jobs quickly, however old they are. */
async function findAll(admin: QueueAdmin, tube: string, wanted: number, start = Infinity): Promise<Found> {
  const all: JobInfo[] = [];
  for await (const infos of scanInfos(admin, { tubes: [tube] })) all.push(...infos.filter(({ id }) => id < start));
  const infos = all.reverse().slice(0, wanted);
  return { infos, below: infos[wanted - 1]?.id ?? 0 };
}

/** beanstalkd cannot list jobs, so this asks for each id, and gives up after a while. */
async function walkDown(admin: QueueAdmin, tube: string, wanted: number, start?: number): Promise<Found> {
  const giveUpAt = Date.now() + SEARCH_MS;
  const infos: JobInfo[] = [];
  let below = start ?? (await admin.nextId());
  while (below > 1 && infos.length < wanted && Date.now() < giveUpAt) {
    const ids = Array.from({ length: Math.min(BATCH, below - 1) }, (_, index) => below - 1 - index);
    infos.push(...(await admin.infos(ids)).filter((info) => info.tube === tube));
    below = infos[wanted - 1]?.id ?? below - ids.length;
  }
  return { infos: infos.slice(0, wanted), below };
}

function describeJob({ id, tube, state, priority, delay, body }: StoredJob): Job {
  const text = body.toString();
  const known = { id, tube, state, priority, delay, bytes: body.length, body: maskBody(jsonIn(text)) };
  const envelope = readAsStored(text, id);
  if (typeof envelope === 'string') {
    const error = `not a valid envelope: ${envelope}`;
    return {
      ...known,
      proxy: null,
      group: null,
      outcome: 'invalid',
      error,
      finished: true,
      retryable: state === 'buried',
    };
  }

  const finished = isFinished(envelope, tube);
  const result = finished ? finalResultOf(envelope, tube) : resultOf(envelope);
  const scrub = scrubberOf(envelope.payload);
  const last = envelope.route.at(-1);
  const { outcome, detail } = stepOf(last ?? {}, scrub);
  const verdict = result?.reason ? scrub([result.reason, result.detail].filter(Boolean).join(': ')) : null;
  const failed = FAILED.includes(outcome ?? '') && !String(last?.task).startsWith('note:');
  return {
    ...known,
    proxy: result && maskedUrl(usableProxy(result)),
    group: envelope.groupid === null ? null : String(envelope.groupid),
    outcome,
    finished,
    error: detail ?? (outcome === 'stop' ? verdict : null),
    retryable: state === 'buried' || (state !== 'reserved' && failed),
  };
}

function jsonIn(text: string): unknown {
  try {
    return parseJson(text, String);
  } catch {
    return null;
  }
}
