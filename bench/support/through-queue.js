import { setTimeout as sleep } from 'node:timers/promises';
import { jobCount, QueueAdmin } from '../../dist/bus/beanstalk/admin.js';
import { launch, measure, PROXYBUS, scoped } from './measure.js';
import { beanstalkd } from './test-parts.js';

/** From starting the worker and `givethejob` until every result is in its tube. */
export function throughQueue(list, flags) {
  return scoped(async (own) => {
    const queue = await own(beanstalkd());
    const admin = await own(QueueAdmin.connect(queue));
    const jobsIn = async (tube) => jobCount(await admin.tube(tube));
    const startedAt = performance.now();
    const worker = await own(launch([...PROXYBUS, 'worker', 'curl', '--queue', queue.address, ...flags]));
    await measure([...PROXYBUS, 'givethejob', list, '--stages', 'curl', '--queue', queue.address]);
    while ((await jobsIn('curl')) > 0) await sleep(20);
    return { ...worker.seen, seconds: (performance.now() - startedAt) / 1000, lines: await jobsIn('located') };
  });
}
