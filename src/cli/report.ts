import { grouped } from '../common/text.js';
import type { Format } from '../lists/format.js';
import type { Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import { EXIT } from './exit.js';
import { resultPrinter, usualFormat } from './printer.js';
import { Tally } from './tally.js';
import type { Terminal } from './terminal.js';

export interface Report {
  options: Options;
  terminal: Terminal;
  signal: AbortSignal;
  expected: () => number | null;
  /** Adds to the closing summary. */
  afterSummary?: (tally: Tally) => void;
}

const PROGRESS_MS = 200;

/** Prints results as they arrive, under a progress line, and closes with a summary. Resolves to the exit code. */
export async function reportResults(batches: AsyncIterable<readonly Result[]>, report: Report): Promise<number> {
  const { options, terminal, signal } = report;
  const format = options.format ?? usualFormat();
  const printer = resultPrinter(format, options, terminal);
  const tally = new Tally();
  const progress = process.stderr.isTTY
    ? setInterval(() => terminal.status(tally.progress(report.expected())), PROGRESS_MS)
    : undefined;
  let couldStart = true;
  try {
    for await (const results of batches) {
      for (const result of results) tally.add(result);
      await printer.print(results);
      if (!printer.wantsMore) break;
    }
  } catch (error) {
    couldStart = signal.aborted || tally.total > 0;
    if (!signal.aborted) throw error;
  } finally {
    clearInterval(progress);
    terminal.status('');
    if (couldStart) await printer.end();
    if (couldStart && !printer.pipeClosed) {
      if (process.stdout.isTTY && printer.printed > 0) terminal.say('');
      if (signal.aborted) terminal.say('Interrupted.', 'yellow');
      for (const line of tally.summary()) terminal.say(line);
      sayWhatIsHidden(tally.total, printer.printed, format, report);
      report.afterSummary?.(tally);
    }
  }
  return signal.aborted ? EXIT.interrupted : EXIT.done;
}

function sayWhatIsHidden(total: number, printed: number, format: Format, { options, terminal }: Report): void {
  const { status, anonymity, country, protocol, maxLatency, minScore, limit } = options;
  if (printed === total || printed === limit) return;
  if ([status, anonymity, country, protocol, maxLatency, minScore].some((filter) => filter !== undefined))
    terminal.say(`${grouped(printed)} passed the filters`);
  else if (format === 'table') terminal.say('To list the others too, add --status ok,unsafe,dead,unknown', 'dim');
}
