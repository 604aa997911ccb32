import { QueueAdmin } from '../bus/beanstalk/admin.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';
import { stageOfTube } from '../result/vantages.js';
import { howToStartWorker, pipelineState } from './worker-states.js';

export const NO_BINLOG = 'this beanstalkd has no binlog, so a restart loses every job: start it with -b DIR';

/** Says where on their route jobs would wait, and why. */
export async function warnOfMissingWorkers(queue: Endpoint, route: readonly string[], log: Log): Promise<void> {
  const { tubes, waits, namedWorkers } = await QueueAdmin.use(queue, pipelineState);
  for (const tube of route) {
    const { stage, vantage } = stageOfTube(tube);
    const there = namedWorkers.filter((worker) => worker.stage === stage && worker.vantage === vantage);
    const { workers = there.length, paused } = tubes.find(({ name }) => name === tube) ?? {};
    const wait = waits.find((candidate) => candidate.tube === tube);
    const remedy = `${howToStartWorker(tube)}${stage === 'curl' ? '' : ', or leave it out of --stages'}`;
    if (workers === 0) log.warn({ tube }, `no ${stage} worker is running${remedy}`);
    if (paused) log.warn({ tube }, `the tube ${tube} is paused: go on with \`proxybus resume ${tube}\``);
    else if (workers > 0 && wait) log.warn({ tube }, `${tube} is waiting: ${wait.message}`);
  }
}

export async function warnOfMissingBinlog(queue: Endpoint, log: Log): Promise<void> {
  if (!(await QueueAdmin.use(queue, (admin) => admin.hasBinlog()))) log.warn({}, NO_BINLOG);
}
