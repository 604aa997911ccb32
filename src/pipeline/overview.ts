import { HISTORY_TUBE } from '../bus/address.js';
import type { QueueAdmin, TubeInfo } from '../bus/beanstalk/admin.js';
import { scanJobs } from '../bus/beanstalk/scan.js';
import { envelopeOf } from '../bus/beanstalk/operations.js';
import type { Envelope } from '../bus/envelope.js';
import { formatEndpoint } from '../common/endpoint.js';
import type { Status } from '../result/result.js';
import { resultOf } from './payload.js';
import { isFinished } from './route.js';

export type Standing = Status | 'waiting';

/** Each envelope counts once, however many copies of it are queued. */
export interface GroupInfo extends Record<Standing, number> {
  id: string | null;
  total: number;
}

export interface Overview {
  queue: string;
  tubes: TubeInfo[];
  /** How many workers take jobs from each tube. */
  workers: Record<string, number>;
  groups: GroupInfo[];
}

export async function overviewOf(admin: QueueAdmin): Promise<Overview> {
  const tubes = await admin.tubes();
  const groups = new Map<string | null, GroupInfo>();
  const counted = new Map<string, Standing>();

  // The history tube holds copies, and empties at a pace of its own.
  for await (const jobs of scanJobs(admin, { except: [HISTORY_TUBE], follow: true })) {
    for (const job of jobs) {
      const envelope = envelopeOf(job);
      const standing = envelope && standingOf(envelope, job.tube);
      if (!standing) continue;
      const id = envelope.groupid === null ? null : String(envelope.groupid);
      const group = groups.get(id) ?? { id, total: 0, waiting: 0, ok: 0, unsafe: 0, dead: 0, unknown: 0 };
      groups.set(id, group);

      const earlier = counted.get(envelope.id);
      if (earlier && !outranks(standing, earlier)) continue;
      if (earlier) group[earlier]--;
      else group.total++;
      group[standing]++;
      counted.set(envelope.id, standing);
    }
  }
  const workers = Object.fromEntries(tubes.filter((tube) => tube.workers > 0).map((tube) => [tube.name, tube.workers]));
  return { queue: formatEndpoint(admin.server), tubes, workers, groups: [...groups.values()] };
}

/** Null for an envelope that is not about a proxy. */
export function standingOf(envelope: Envelope, tube: string): Standing | null {
  const result = resultOf(envelope);
  return result && (isFinished(envelope, tube) ? result.status : 'waiting');
}

/** Of two copies of one envelope, a verdict beats `unknown`, which beats one still waiting. Otherwise the later wins. */
export function outranks(later: Standing, earlier: Standing): boolean {
  const weight = (standing: Standing) => (standing === 'waiting' ? 0 : standing === 'unknown' ? 1 : 2);
  return weight(later) >= weight(earlier);
}
