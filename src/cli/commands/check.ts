import { UsageError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import { PLACES_CREDIT } from '../../geo/credits.js';
import { createProxyFormatter } from '../../lists/format.js';
import { checkInProcess, type Finished } from '../../pipeline/check.js';
import type { Proxy } from '../../proxy/proxy.js';
import type { Options } from '../../settings/schema.js';
import { EXIT, interruptSignal } from '../exit.js';
import { readLists, type CommandLists } from '../lists.js';
import { terminalLog } from '../logging.js';
import { Printer, usualFormat } from '../printer.js';
import type { Run } from '../program.js';
import { reportResults } from '../report.js';
import { Terminal } from '../terminal.js';

export const run: Run = async (sources, options) => {
  if (options.minScore && !options.stages.includes('browser'))
    throw new UsageError('--min-score needs browser in --stages: that stage gives the score');

  const signal = interruptSignal();
  const terminal = new Terminal();
  const lists = await readLists(sources, options, terminal, signal);
  if (options.dryRun) return dryRun(lists, options, terminal);

  const { queue, stages, group, priority } = options;
  const log = terminalLog(terminal);
  async function* check(batches: AsyncIterable<readonly Proxy[]>, ended?: AbortSignal): AsyncGenerator<Finished[]> {
    const stopped = ended ? AbortSignal.any([signal, ended]) : signal;
    if (queue) {
      const { checkOnQueue } = await import('../../pipeline/check-queue.js');
      yield* checkOnQueue(batches, { queue, stages, group, priority, signal: stopped, log });
    } else yield* checkInProcess(batches, options, { signal: stopped, log });
  }
  async function* results() {
    if (options.save || options.resume) {
      const { checkAndSave } = await import('../saving.js');
      yield* checkAndSave(lists.batches, check, { sources, options, terminal });
    } else for await (const envelopes of check(lists.batches)) yield envelopes.map(({ payload }) => payload);
  }

  return reportResults(results(), {
    options,
    terminal,
    signal,
    expected: () => lists.estimatedTotal(),
    afterSummary({ placed }) {
      lists.reportLeftOut();
      if (placed) terminal.say(PLACES_CREDIT, 'dim');
    },
  });
};

async function dryRun(
  lists: CommandLists,
  { format = usualFormat(), limit }: Options,
  terminal: Terminal,
): Promise<number> {
  const printer = new Printer(createProxyFormatter(format), terminal, limit);
  try {
    for await (const batch of lists.batches) {
      await printer.print(batch);
      if (!printer.wantsMore) break;
    }
  } finally {
    await printer.end();
  }
  if (printer.pipeClosed) return EXIT.done;
  terminal.say(`Read ${count(lists.counts.proxies, 'proxy', 'proxies')}`);
  lists.reportLeftOut();
  return EXIT.done;
}
