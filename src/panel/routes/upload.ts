import { BeanstalkTubes } from '../../bus/beanstalk/tubes.js';
import { messageOf, SetupError, UsageError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import { describeSkipped, parseList } from '../../lists/read.js';
import { enqueue, newGroupId } from '../../pipeline/enqueue.js';
import { optionsSchema } from '../../settings/schema.js';
import type { Context } from '../context.js';
import { bodyOf, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';

export const MAX_UPLOAD_BYTES = 32 * 1024 * 1024;
const BATCH = 1000;
const MAX_PROBLEMS_SHOWN = 20;
const PATIENCE_MS = 5000;

export function uploadRoute({ queue, settings, log }: Context): Route {
  const { group, scheme, priority } = optionsSchema.shape;
  return route({
    method: 'POST',
    path: '/api/jobs',
    about: 'Queues one job for each proxy of a list',
    fields: { group, scheme, priority },
    body: { about: 'The list, in any format that `check` reads', maxBytes: MAX_UPLOAD_BYTES },
    answer: shapes.queued,
    async handle({ input, request }) {
      const { proxies, skipped, duplicates } = await parseList(bodyOf(request), { scheme: input.scheme });
      const problems = skipped.slice(0, MAX_PROBLEMS_SHOWN).map(describeSkipped);
      if (proxies.length === 0) {
        throw new UsageError(`no proxy in the list: ${problems[0] ?? 'it is empty'}; write one host:port on each line`);
      }

      const answer = { group: input.group ?? newGroupId(), queued: 0, duplicates, skipped: skipped.length, problems };
      const batches = Array.from({ length: Math.ceil(proxies.length / BATCH) }, (_, index) =>
        proxies.slice(index * BATCH, (index + 1) * BATCH),
      );
      const tubes = await BeanstalkTubes.connect(queue, { log, patienceMs: PATIENCE_MS });
      try {
        await enqueue(batches, tubes, {
          stages: settings.stages,
          group: answer.group,
          priority: input.priority,
          onProgress: (queued) => (answer.queued = queued),
          onRefused: (message) => answer.skipped++ < MAX_PROBLEMS_SHOWN && problems.push(message),
        });
      } catch (error) {
        const stored = `${count(answer.queued, 'proxy', 'proxies')} of the list were queued`;
        throw new SetupError(`${messageOf(error)}; ${stored}`, { cause: error });
      } finally {
        tubes.close();
      }
      log.info({ group: answer.group }, `queued ${count(answer.queued, 'proxy', 'proxies')} from the panel`);
      return answer;
    },
  });
}
