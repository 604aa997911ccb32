import * as z from 'zod';
import { QueueAdmin, type StoredJob } from '../../bus/beanstalk/admin.js';
import { clearTubes, retryJob, retryTube } from '../../bus/beanstalk/operations.js';
import { checkedTube } from '../../bus/beanstalk/beanstalk-tubes.js';
import { formatEndpoint } from '../../common/endpoint.js';
import { pipelineState } from '../../status/worker-states.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { listJobs } from '../queue/listing.js';
import { Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

const tube = is.text.describe("the tube's name");
const oneJob = { tube, id: is.whole(1, Number.MAX_SAFE_INTEGER).describe("the job's `id`") };
const NOT_A_CURSOR = 'must be the `next` of the page before';

export function queueRoutes({ queue, monitor }: Context): Route[] {
  const use = <T>(work: (admin: QueueAdmin) => Promise<T>) => QueueAdmin.use(queue, work);
  const must = async (work: (admin: QueueAdmin) => Promise<boolean>, status: number, otherwise: string) => {
    if (await use(work)) return { done: true as const };
    throw new Refusal(status, otherwise);
  };

  return [
    route({
      method: 'GET',
      path: '/api/tubes',
      about: 'Each tube with its jobs and workers',
      answer: z.object({ queue: z.string(), tubes: z.array(shapes.tube) }),
      handle: async () => ({ queue: formatEndpoint(queue), tubes: (await use(pipelineState)).tubes }),
    }),
    route({
      method: 'GET',
      path: '/api/groups',
      about: "Each group's progress, from the jobs on the queue",
      answer: shapes.groups,
      handle: () => use(() => monitor.freshGroups()),
    }),
    route({
      method: 'GET',
      path: '/api/tubes/:tube/jobs',
      about: "A page of a tube's jobs, newest first. It may be short, or empty, and still have a `next`",
      fields: {
        tube,
        limit: is.whole(1, 500).default(50).describe('jobs on a page: 50 unless given, and at most 500'),
        cursor: z
          .string(NOT_A_CURSOR)
          .regex(/^\d{1,15}-\d{1,15}$/, NOT_A_CURSOR)
          .optional()
          .describe('the `next` of the page before'),
      },
      answer: shapes.jobs,
      handle: ({ input }) => use((admin) => listJobs(admin, input.tube, input.limit, input.cursor)),
    }),
    route({
      method: 'DELETE',
      path: '/api/tubes/:tube/jobs',
      about: 'Deletes the jobs of a tube, except those that workers hold',
      fields: { tube },
      answer: z.object({ deleted: z.number(), held: z.number() }),
      handle: ({ input }) => use((admin) => clearTubes(admin, [checkedTube(input.tube)])),
    }),
    route({
      method: 'POST',
      path: '/api/tubes/:tube/retry',
      about: "Retries a tube's failed and buried jobs",
      fields: { tube },
      answer: z.object({ retried: z.number(), left: z.number() }),
      handle: ({ input }) => use((admin) => retryTube(admin, checkedTube(input.tube))),
    }),
    route({
      method: 'POST',
      path: '/api/tubes/:tube/pause',
      about: "Keeps workers from taking a tube's jobs",
      fields: { tube },
      answer: shapes.done,
      handle: ({ input }) => must((admin) => admin.pause(input.tube), 404, `there is no tube ${input.tube}`),
    }),
    route({
      method: 'POST',
      path: '/api/tubes/:tube/resume',
      about: "Lets workers take a tube's jobs again",
      fields: { tube },
      answer: shapes.done,
      handle: ({ input }) => must((admin) => admin.resume(input.tube), 404, `there is no tube ${input.tube}`),
    }),
    route({
      method: 'POST',
      path: '/api/tubes/:tube/jobs/:id/retry',
      about: 'Retries a failed or buried job',
      fields: oneJob,
      answer: shapes.done,
      handle: ({ input }) =>
        must(async (admin) => retryJob(admin, await jobOf(admin, input)), 409, 'the job has no failed step to repeat'),
    }),
    route({
      method: 'DELETE',
      path: '/api/tubes/:tube/jobs/:id',
      about: 'Deletes a job',
      fields: oneJob,
      answer: shapes.done,
      handle: ({ input }) =>
        must(async (admin) => admin.delete((await jobOf(admin, input)).id), 409, 'a worker holds the job'),
    }),
  ];
}

async function jobOf(admin: QueueAdmin, wanted: { tube: string; id: number }): Promise<StoredJob> {
  const job = await admin.job(wanted.id);
  if (job?.tube === wanted.tube) return job;
  throw new Refusal(404, `job ${wanted.id} is no longer in ${wanted.tube}`);
}
