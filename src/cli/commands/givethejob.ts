import { BeanstalkTubes } from '../../bus/beanstalk/beanstalk-tubes.js';
import { openCache } from '../../cache/open.js';
import { newGroupId } from '../../bus/group-id.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { count, grouped } from '../../common/text.js';
import { enqueue } from '../../pipeline/enqueue.js';
import { warnOfMissingBinlog, warnOfMissingWorkers } from '../../status/missing-workers.js';
import { withoutRecent } from '../../pipeline/recent.js';
import { tubesOf } from '../../pipeline/route.js';
import { fromVantages } from '../../result/vantages.js';
import type { Options } from '../../settings/schema.js';
import { EXIT, interruptSignal } from '../exit.js';
import { readLists } from '../lists.js';
import { terminalLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (sources, options) => {
  const { stages, since, till, priority, rate, skipRecent, from, group = newGroupId() } = options;
  if (skipRecent && !options.cache)
    throw new UsageError('--skip-recent needs --cache HOST:PORT: the Memcached that the workers use');
  if (options.replace && options.group === undefined)
    throw new UsageError('--replace needs --group: the group that the list stands for');
  if (since && till && till <= since) throw new UsageError('--till must be later than --since');

  const signal = interruptSignal();
  const terminal = new Terminal();
  const log = terminalLog(terminal);
  const lists = await readLists(sources, options, terminal, signal);
  const tubes = await BeanstalkTubes.connect(options.queue, { log });
  const replaced = options.replace
    ? await (await import('../replace-group.js')).replaceGroup(lists, options, terminal)
    : null;
  const cache = await openCache(options.cache, log);
  const startAt = Math.max(since ?? 0, Date.now() / 1000);
  const counts = { queued: 0, recent: 0, refused: 0 };

  async function* batches() {
    for await (const listed of replaced ?? lists.batches) {
      const batch = fromVantages(listed, from);
      const due = skipRecent ? await withoutRecent(cache, batch, skipRecent) : batch;
      counts.recent += batch.length - due.length;
      yield due;
    }
  }
  const onProgress = (queued: number) => terminal.status(`${grouped((counts.queued = queued))} queued`);
  const onRefused = (message: string) => {
    counts.refused++;
    terminal.say(message, 'yellow');
  };
  try {
    await warnOfMissingBinlog(tubes.server, log);
    const route = (from ?? [undefined]).flatMap((vantage) => tubesOf(stages, vantage));
    await warnOfMissingWorkers(tubes.server, [...new Set(route)], log);
    await enqueue(batches(), tubes, { stages, group, since, till, priority, rate, signal, onProgress, onRefused });
  } finally {
    tubes.close();
    cache.close();
    terminal.status('');
    const spread = rate ? `, spread over ${formatDuration((counts.queued / rate) * 1000)}` : '';
    const queued = from
      ? `${count(counts.queued, 'job')} for ${from.join(', ')}`
      : count(counts.queued, 'proxy', 'proxies');
    terminal.say(`Queued ${queued} in the group ${group}${spread}`);
    const late = lateJobs(counts.queued, startAt, options);
    if (late > 0)
      terminal.say(
        `${grouped(late)} of them will expire unchecked, since their turn comes after --till: ${rate ? 'raise --rate or --till' : 'name a later time'}`,
        'yellow',
      );
    if (counts.recent > 0) terminal.say(`Skipped ${grouped(counts.recent)} checked recently`);
    lists.reportLeftOut();
  }
  return signal.aborted ? EXIT.interrupted : counts.refused > 0 ? EXIT.failed : EXIT.done;
};

function lateJobs(queued: number, startAt: number, { till, rate = Infinity }: Options): number {
  if (till === undefined) return 0;
  return till <= startAt ? queued : Math.max(0, queued - Math.ceil((till - startAt) * rate));
}
