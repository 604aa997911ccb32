import { showNotice, watchNotices } from '../bus/beanstalk/notices.js';
import type { Endpoint } from '../common/endpoint.js';
import type { OtherWorkers } from '../pacing/other-workers.js';

const TOPIC = 'hosts';

/** Carries the workers' notices about hosts through beanstalkd, until the signal aborts. */
export async function shareHosts(queue: Endpoint, others: OtherWorkers, signal: AbortSignal): Promise<void> {
  await Promise.all([
    showNotice(queue, TOPIC, () => others.notice(), signal),
    watchNotices(queue, TOPIC, (notices) => others.read(notices.map(({ content }) => content)), signal),
  ]);
}
