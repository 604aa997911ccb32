import { SetupError } from '../common/errors.js';
import { count, grouped } from '../common/text.js';
import { causeOf } from '../output/cause.js';
import type { Row } from '../output/compared-lists.js';
import type { RunState } from '../pipeline/check.js';
import { maskedUrl } from '../proxy/proxy.js';
import { usableProxy, type Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import { EXIT } from './exit.js';
import type { Outputs } from '../output/outputs.js';
import { describeFilters } from '../output/output-flags.js';
import { Progress } from './progress.js';
import { summaryOf } from './closing-lines.js';
import { Tally } from './tally.js';
import type { Terminal } from '../output/terminal.js';

export interface Report {
  options: Options;
  outputs: Outputs;
  terminal: Terminal;
  signal: AbortSignal;
  expected: () => number | null;
  run: () => RunState | null;
  /** Names every failed proxy that the table does not show, and not only the unsafe ones. */
  nameFailures?: boolean;
  /** Adds to the closing summary. */
  afterSummary?: (tally: Tally) => void;
}

const PROGRESS_MS = 200;
/** A terminal gets every name. A log file gets the first ones. */
const MOST_NAMED_IN_LOG = 10;

/** Writes results as they arrive, under a progress display, and closes with a summary. Resolves to the exit code. */
export async function reportResults(batches: AsyncIterable<readonly Result[]>, report: Report): Promise<number> {
  const { outputs, terminal, signal } = report;
  const startMs = performance.now();
  const tally = new Tally();
  const toName: Row[] = [];
  const progress = new Progress(startMs);
  const draw = () =>
    terminal.status(
      progress.lines({ tally, expected: report.expected(), run: report.run(), nowMs: performance.now() }),
    );
  const drawing = process.stderr.isTTY ? setInterval(draw, PROGRESS_MS) : undefined;

  let finished = false;
  try {
    for await (const results of batches) {
      const rows = results.map((result) => ({ result }));
      for (const row of rows) {
        tally.add(row);
        const { status } = row.result;
        if (status === 'unsafe' || (report.nameFailures && status !== 'ok')) toName.push(row);
      }
      await outputs.add(rows);
      if (!outputs.wantsMore) break;
    }
    if (tally.allFailedLocally)
      throw new SetupError("no proxy could be checked, because of this machine's network or resolver");
    finished = true;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    clearInterval(drawing);
    terminal.status('');
    if (finished || signal.aborted || tally.total > 0) {
      await outputs.end(finished);
      if (outputs.folder ?? !outputs.stdout?.pipeClosed) saySummary(tally, toName, performance.now() - startMs, report);
    } else await outputs.folder?.discard();
  }
  return signal.aborted ? EXIT.interrupted : EXIT.done;
}

function saySummary(tally: Tally, toName: Row[], elapsedMs: number, report: Report): void {
  const { outputs, terminal, signal } = report;
  if (process.stdout.isTTY && outputs.stdout?.selection.chosen) terminal.say('');
  if (signal.aborted) terminal.say('Interrupted.', 'yellow');
  for (const line of summaryOf(tally, elapsedMs)) terminal.say(line);
  nameFailures(toName, report);
  sayWhatIsHidden(tally.total, report);
  outputs.sayWhereFilesAre();
  report.afterSummary?.(tally);
  for (const credit of outputs.credits) terminal.say(credit, 'dim');
}

function nameFailures(rows: Row[], { outputs, terminal }: Report): void {
  const unseen = rows.filter((row) => !outputs.stdout?.shows(row));
  const named = process.stderr.isTTY ? unseen : unseen.slice(0, MOST_NAMED_IN_LOG);
  for (const { result } of named) {
    const style = result.status === 'unsafe' ? 'magenta' : undefined;
    terminal.say(`${maskedUrl(usableProxy(result))} is ${result.status}: ${causeOf(result)}`, style);
  }
  const rest = unseen.length - named.length;
  if (rest > 0) terminal.say(`... and ${count(rest, 'other')}; --status unsafe --format table lists the unsafe ones`);
}

function sayWhatIsHidden(total: number, { options, outputs: { stdout }, terminal }: Report): void {
  const printed = stdout?.selection.chosen ?? total;
  if (printed === total || printed === options.limit) return;
  if (describeFilters(options) !== '') terminal.say(`${grouped(printed)} passed the filters`);
  else if (stdout?.format === 'table')
    terminal.say('To list the others too, add --status ok,unsafe,dead,unknown', 'dim');
}
