import type { QueueAdmin } from '../bus/beanstalk/admin.js';
import { formatEndpoint } from '../common/endpoint.js';
import { GroupCounter } from './groups/counter.js';
import type { GroupInfo, GroupReport } from './groups/group-counts.js';
import { NO_BINLOG } from './missing-workers.js';
import { pipelineState, type PipelineState } from './worker-states.js';

export { outranks, envelopeStatusOf, type EnvelopeStatus } from './envelope-status.js';
export type { GroupInfo };

export interface Overview extends PipelineState {
  queue: string;
  /** How many workers take jobs from each tube. */
  workers: Record<string, number>;
  groups: GroupInfo[];
  errors: GroupReport['errors'];
  /** The groups' figures lag behind the queue. */
  counting: boolean;
  /** What is wrong with the server itself. */
  warnings: string[];
}

/** All that `status` shows. If counting the groups will take long, `beforeSlowCount` first gets everything else. */
export async function overviewOf(
  admin: QueueAdmin,
  beforeSlowCount?: (withoutGroups: Overview, jobs: number) => Promise<void>,
): Promise<Overview> {
  const { tubes, namedWorkers, judges, waits } = await pipelineState(admin);
  const warnings = [await admin.refusal(), (await admin.hasBinlog()) ? null : NO_BINLOG].filter(
    (text) => text !== null,
  );
  const workers = Object.fromEntries(tubes.filter((tube) => tube.workers > 0).map((tube) => [tube.name, tube.workers]));
  const queue = formatEndpoint(admin.server);
  const overview: Overview = {
    queue,
    tubes,
    workers,
    namedWorkers,
    groups: [],
    errors: [],
    counting: false,
    judges,
    waits,
    warnings,
  };

  const counter = new GroupCounter(admin);
  await counter.update(async (jobs) => beforeSlowCount?.(overview, jobs));
  const { groups, errors, counting } = counter.report();
  return { ...overview, groups, errors, counting };
}
