import { jobCount, type QueueAdmin, type StoredJob } from '../../bus/beanstalk/admin.js';
import { readEnvelope } from '../../bus/envelope.js';
import { parseJson } from '../../common/long-integers.js';
import { resultOf } from '../../pipeline/payload.js';
import { maskedUrl } from '../../proxy/proxy.js';
import { usableProxy } from '../../result/result.js';
import { maskBody, scrubberOf, stepOf } from '../mask.js';
import type { Job, Jobs } from '../shapes.js';

const BATCH = 500;
const SEARCH_MS = 1000;
const FAILED = ['stop', 'expired', 'error'];

/**
 * A tube's jobs, newest first. beanstalkd cannot list them, so this asks for each id, and gives up after a while: a
 * page may be short, or empty, and still have a `next`. The cursor is the id to go below and the jobs seen so far.
 */
export async function listJobs(admin: QueueAdmin, tube: string, limit: number, cursor?: string): Promise<Jobs> {
  const total = jobCount(await admin.tube(tube));
  if (total === 0) return { items: [], next: null };
  const giveUpAt = Date.now() + SEARCH_MS;
  const [start = await admin.nextId(), seen = 0] = cursor?.split('-').map(Number) ?? [];
  const jobs: StoredJob[] = [];
  let below = start;
  const more = () => below > 1 && seen + jobs.length < total;

  while (more() && jobs.length < limit && Date.now() < giveUpAt) {
    const ids = Array.from({ length: Math.min(BATCH, below - 1) }, (_, index) => below - 1 - index);
    const infos = (await Promise.all(ids.map((id) => admin.info(id)))).filter((info) => info !== null);
    const room = limit - jobs.length;
    const ours = infos.filter((info) => info.tube === tube).slice(0, room);
    below = ours[room - 1]?.id ?? below - ids.length;
    jobs.push(...(await Promise.all(ours.map((info) => admin.withBody(info)))).filter((job) => job !== null));
  }
  return { items: jobs.map(describeJob), next: more() ? `${below}-${seen + jobs.length}` : null };
}

function describeJob({ id, tube, state, priority, delay, body }: StoredJob): Job {
  const text = body.toString();
  const known = { id, tube, state, priority, delay, bytes: body.length, body: maskBody(jsonIn(text)) };
  const envelope = readEnvelope(text, id);
  if (typeof envelope === 'string') {
    const error = `not a valid envelope: ${envelope}`;
    return { ...known, proxy: null, group: null, outcome: 'invalid', error, retryable: state === 'buried' };
  }

  const result = resultOf(envelope);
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
