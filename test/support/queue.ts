import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { scanJobs } from '../../src/bus/beanstalk/scan.js';
import { BeanstalkTubes, MemoryTubes } from '../../src/index.js';
import { beanstalkd } from './servers.js';

export const KINDS_OF_TUBES = [
  ['in memory', (own) => own(new MemoryTubes())],
  ['on beanstalkd', async (own) => own(BeanstalkTubes.connect(await own(beanstalkd())))],
];

export async function takeAll(consumer, amount: number) {
  const signal = AbortSignal.timeout(60_000);
  const jobs = [];
  while (jobs.length < amount && !signal.aborted) jobs.push(...(await consumer.take(amount - jobs.length, signal)));
  if (jobs.length < amount) throw new Error(`only ${jobs.length} of ${amount} jobs came`);
  return jobs;
}

export function jobsIn(server, tube?: string) {
  return QueueAdmin.use(server, async (admin) => {
    const jobs = [];
    for await (const batch of scanJobs(admin, { tubes: tube ? [tube] : undefined })) jobs.push(...batch);
    return jobs;
  });
}

export async function envelopesIn(server, tube: string) {
  return (await jobsIn(server, tube)).map(({ body }) => JSON.parse(body.toString()));
}

export function tubeOf(server, name: string) {
  return QueueAdmin.use(server, (admin) => admin.tube(name));
}

export function putRaw(server, tube: string, body, more = {}) {
  const bytes = Buffer.isBuffer(body) ? body : Buffer.from(typeof body === 'string' ? body : JSON.stringify(body));
  return QueueAdmin.use(server, (admin) =>
    admin.put({ tube, body: bytes, priority: 1024, delay: 0, ttr: 60, ...more }),
  );
}
