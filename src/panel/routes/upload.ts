import { BeanstalkTubes } from '../../bus/beanstalk/beanstalk-tubes.js';
import { newGroupId } from '../../bus/group-id.js';
import { messageOf, SetupError, UsageError } from '../../common/errors.js';
import { Semaphore } from '../../common/semaphore.js';
import { count } from '../../common/text.js';
import { ListRefused, readInThread, type LeftOut } from '../../lists/upload/read-in-thread.js';
import { enqueue } from '../../pipeline/enqueue.js';
import { optionsSchema, type Options } from '../../settings/schema.js';
import * as is from '../../settings/values.js';
import type { Context } from '../context.js';
import { readBody, Refusal, route, type Route } from '../api-route.js';
import * as shapes from '../shapes.js';

type Input = Pick<Options, 'group' | 'scheme' | 'columns' | 'priority'> & { problems: number };

export const MAX_UPLOAD_BYTES = 32 * 1024 * 1024;
/** Further uploads wait unread, so memory does not grow with their number. */
const UPLOADS_AT_ONCE = 2;
/** More proxies than 32 MB of plain text can hold. A compressed list may have more, and would take minutes to answer. */
const MOST_PROXIES = 2_500_000;
const PATIENCE_MS = 5000;

/** Holds only the bytes that were sent. Their proxies pass through a batch at a time. */
export function uploadRoute(context: Context): Route {
  const { group, scheme, columns, priority } = optionsSchema.shape;
  const uploads = new Semaphore(UPLOADS_AT_ONCE);
  return route({
    method: 'POST',
    path: '/api/jobs',
    about: 'Queues one job for each proxy of a list',
    fields: {
      group,
      scheme,
      columns,
      priority,
      problems: is.whole(0, 100_000).default(20).describe('how many skipped lines to name: 20 unless given'),
    },
    body: { about: 'The list, in any format that `check` reads', maxBytes: MAX_UPLOAD_BYTES },
    answer: shapes.queued,
    handle: ({ input, request }) =>
      uploads.run(async () => {
        const body = await readBody(request, MAX_UPLOAD_BYTES, 'queue a larger list with givethejob');
        return queueList(body, input, context);
      }),
  });
}

async function queueList(body: readonly Buffer[], input: Input, context: Context): Promise<shapes.Queued> {
  const { queue, settings, log } = context;
  const { scheme, columns, priority, problems: mostProblems } = input;
  const group = input.group?.trim() || newGroupId();
  let leftOut: LeftOut = { duplicates: 0, skipped: 0, problems: [], warnings: [] };
  let queued = 0;
  const refused: string[] = [];
  const batches = readInThread(
    { body, scheme, columns, mostProxies: MOST_PROXIES, mostProblems },
    (found) => (leftOut = found),
  );

  const tubes = await BeanstalkTubes.connect(queue, { log, patienceMs: PATIENCE_MS });
  try {
    await enqueue(batches, tubes, {
      stages: settings.stages,
      group,
      priority,
      onProgress: (soFar) => (queued = soFar),
      onRefused: (why) => refused.push(why),
    });
  } catch (error) {
    if (error instanceof ListRefused) throw new Refusal(400, error.message, {}, error.leftOut);
    if (error instanceof UsageError) throw error;
    throw new SetupError(`${messageOf(error)}; ${count(queued, 'proxy', 'proxies')} of the list were queued`, {
      cause: error,
    });
  } finally {
    tubes.close();
  }
  log.info({ group }, `queued ${count(queued, 'proxy', 'proxies')} from the panel`);
  const problems = [...leftOut.problems, ...refused].slice(0, mostProblems);
  return { group, queued, ...leftOut, skipped: leftOut.skipped + refused.length, problems };
}
