import { QueueAdmin } from '../bus/beanstalk/admin.js';
import type { Endpoint } from '../common/endpoint.js';
import type { Log } from '../common/log.js';

/** Says where on their route jobs would wait with nothing to take them. */
export async function warnOfMissingWorkers(queue: Endpoint, stages: readonly string[], log: Log): Promise<void> {
  const tubes = await QueueAdmin.use(queue, (admin) => Promise.all(stages.map((stage) => admin.tube(stage))));
  for (const { name, workers, paused } of tubes) {
    const remedy = `start one with \`proxybus worker ${name}\`${name === 'curl' ? '' : ', or leave it out of --stages'}`;
    if (workers === 0) log.warn({ tube: name }, `no ${name} worker is running: ${remedy}`);
    if (paused) log.warn({ tube: name }, `the tube ${name} is paused: go on with \`proxybus resume ${name}\``);
  }
}
