import { BeanstalkTubes } from '../../bus/beanstalk/tubes.js';
import { openCache } from '../../cache/open.js';
import { formatDuration } from '../../common/duration.js';
import { UsageError } from '../../common/errors.js';
import { count, grouped } from '../../common/text.js';
import { enqueue, newGroupId } from '../../pipeline/enqueue.js';
import { warnOfMissingBinlog, warnOfMissingWorkers } from '../../status/missing-workers.js';
import { withoutRecent } from '../../pipeline/recent.js';
import { EXIT, interruptSignal } from '../exit.js';
import { readLists } from '../lists.js';
import { terminalLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (sources, options) => {
  const { stages, since, till, priority, rate, skipRecent, group = newGroupId() } = options;
  if (skipRecent && !options.cache)
    throw new UsageError('--skip-recent needs --cache HOST:PORT: the Memcached that the workers use');
  if (since && till && till <= since) throw new UsageError('--till must be later than --since');

  const signal = interruptSignal();
  const terminal = new Terminal();
  const log = terminalLog(terminal);
  const lists = await readLists(sources, options, terminal, signal);
  const tubes = await BeanstalkTubes.connect(options.queue, { log });
  const cache = await openCache(options.cache, log);
  const counts = { queued: 0, recent: 0, refused: 0 };

  async function* batches() {
    for await (const batch of lists.batches) {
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
    await warnOfMissingWorkers(tubes.server, stages, log);
    await enqueue(batches(), tubes, { stages, group, since, till, priority, rate, signal, onProgress, onRefused });
  } finally {
    tubes.close();
    cache.close();
    terminal.status('');
    const spread = rate ? `, spread over ${formatDuration((counts.queued / rate) * 1000)}` : '';
    terminal.say(`Queued ${count(counts.queued, 'proxy', 'proxies')} in the group ${group}${spread}`);
    if (counts.recent > 0) terminal.say(`Skipped ${grouped(counts.recent)} checked recently`);
    lists.reportLeftOut();
  }
  return signal.aborted ? EXIT.interrupted : counts.refused > 0 ? EXIT.failed : EXIT.done;
};
