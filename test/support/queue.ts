import { spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { expect } from 'vitest';
import { QueueAdmin } from '../../src/bus/beanstalk/admin.js';
import { scanJobs } from '../../src/bus/beanstalk/scan.js';
import { BeanstalkTubes, MemoryTubes } from '../../src/index.js';
import { accepts, beanstalkd, freePort } from './servers.js';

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

/** Uses up job ids, as months of work would. Nothing else may put jobs meanwhile. */
export async function useUpIds(server, amount: number) {
  const first = (await QueueAdmin.use(server, (admin) => admin.nextId())) + 1;
  const commands = Array.from({ length: amount }, (_, index) => `put 0 0 1 0\r\n\r\ndelete ${first + index}\r\n`);
  const socket = net.connect(server.port, server.host).resume();
  socket.write(`${commands.join('')}quit\r\n`);
  await once(socket, 'close');
}

/** How many commands about single jobs the server got during `work`. */
export async function jobCommandsDuring(server, work) {
  const total = async () => {
    const stats = await QueueAdmin.use(server, (admin) => admin.serverStats());
    return ['stats-job', 'peek', 'reserve-with-timeout'].reduce((sum, name) => sum + Number(stats[`cmd-${name}`]), 0);
  };
  const before = await total();
  await work();
  return (await total()) - before;
}

/** As Debian's package runs it. */
export async function beanstalkdWithoutBinlog(port = undefined) {
  port ??= await freePort();
  const child = spawn('beanstalkd', ['-l', '127.0.0.1', '-p', String(port)], { stdio: 'ignore' });
  const ended = once(child, 'exit');
  await expect.poll(() => accepts(port)).toBe(true);
  return { address: `127.0.0.1:${port}`, close: () => (child.kill('SIGKILL'), ended) };
}
