import type { QueueAdmin } from '../bus/beanstalk/admin.js';
import { formatEndpoint } from '../common/endpoint.js';
import { GroupCounter } from './groups/counter.js';
import type { GroupInfo } from './groups/report.js';
import { NO_BINLOG } from './missing-workers.js';
import { pipelineState, type PipelineState } from './state.js';

export { outranks, standingOf, type Standing } from './groups/standing.js';
export type { GroupInfo };

export interface Overview extends PipelineState {
  queue: string;
  /** How many workers take jobs from each tube. */
  workers: Record<string, number>;
  groups: GroupInfo[];
  /** The groups' figures lag behind the queue. */
  counting: boolean;
  /** What is wrong with the server itself. */
  warnings: string[];
}

/** All that `status` shows. */
export async function overviewOf(admin: QueueAdmin): Promise<Overview> {
  const { tubes, judges, waits } = await pipelineState(admin);
  const counter = new GroupCounter(admin);
  await counter.update();
  const { groups, counting } = counter.report();
  const warnings = [await admin.refusal(), (await admin.hasBinlog()) ? null : NO_BINLOG].filter(
    (text) => text !== null,
  );
  const workers = Object.fromEntries(tubes.filter((tube) => tube.workers > 0).map((tube) => [tube.name, tube.workers]));
  return { queue: formatEndpoint(admin.server), tubes, workers, groups, counting, judges, waits, warnings };
}
