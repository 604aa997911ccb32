import { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { BeanstalkTubes } from '../../bus/beanstalk/tubes.js';
import { messageOf, SetupError } from '../../common/errors.js';
import { Semaphore } from '../../common/semaphore.js';
import { count } from '../../common/text.js';
import { describeSkipped, describeWarning, openUpload } from '../../lists/read.js';
import { enqueue, newGroupId } from '../../pipeline/enqueue.js';
import { optionsSchema, type Options } from '../../settings/schema.js';
import type { Context } from '../context.js';
import { readBody, route, type Route } from '../route.js';
import * as shapes from '../shapes.js';

type Input = Pick<Options, 'group' | 'scheme' | 'columns' | 'priority'>;

export const MAX_UPLOAD_BYTES = 32 * 1024 * 1024;
/** Further uploads wait unread, so memory does not grow with their number. */
const UPLOADS_AT_ONCE = 2;
const MAX_PROBLEMS_SHOWN = 20;
const PATIENCE_MS = 5000;

/** Holds only the bytes that were sent. Their proxies pass through a batch at a time. */
export function uploadRoute(context: Context): Route {
  const { group, scheme, columns, priority } = optionsSchema.shape;
  const uploads = new Semaphore(UPLOADS_AT_ONCE);
  return route({
    method: 'POST',
    path: '/api/jobs',
    about: 'Queues one job for each proxy of a list',
    fields: { group, scheme, columns, priority },
    body: { about: 'The list, in any format that `check` reads', maxBytes: MAX_UPLOAD_BYTES },
    answer: shapes.queued,
    handle: ({ input, request }) =>
      uploads.run(async () => {
        const body = await readBody(request, MAX_UPLOAD_BYTES, 'queue a larger list with givethejob');
        await checkList(body, input);
        return queueList(body, input, context);
      }),
  });
}

/** Reads the list to its end, so that one that is damaged or past a limit queues nothing. */
async function checkList(body: readonly Buffer[], { scheme, columns }: Input): Promise<void> {
  const batches = openUpload(Readable.from(body), { scheme, columns }).batches[Symbol.asyncIterator]();
  while (!(await batches.next()).done) await setImmediate();
}

async function queueList(body: readonly Buffer[], input: Input, context: Context): Promise<shapes.Queued> {
  const { queue, settings, log } = context;
  const answer: shapes.Queued = {
    group: input.group ?? newGroupId(),
    queued: 0,
    duplicates: 0,
    skipped: 0,
    problems: [],
    warnings: [],
  };
  const skip = (why: string) => answer.skipped++ < MAX_PROBLEMS_SHOWN && answer.problems.push(why);
  const list = openUpload(Readable.from(body), {
    scheme: input.scheme,
    columns: input.columns,
    onSkip: (line) => skip(describeSkipped(line)),
    onWarning: (warning) => answer.warnings.push(describeWarning(warning)),
  });

  const tubes = await BeanstalkTubes.connect(queue, { log, patienceMs: PATIENCE_MS });
  try {
    await enqueue(list.batches, tubes, {
      stages: settings.stages,
      group: answer.group,
      priority: input.priority,
      onProgress: (queued) => (answer.queued = queued),
      onRefused: skip,
    });
  } catch (error) {
    const stored = `${count(answer.queued, 'proxy', 'proxies')} of the list were queued`;
    throw new SetupError(`${messageOf(error)}; ${stored}`, { cause: error });
  } finally {
    tubes.close();
  }
  log.info({ group: answer.group }, `queued ${count(answer.queued, 'proxy', 'proxies')} from the panel`);
  return { ...answer, duplicates: list.counts.duplicates };
}
