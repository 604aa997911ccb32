import { count, grouped } from '../../common/text.js';
import { checkInProcess, type Finished, type RunState } from '../../pipeline/check.js';
import type { Testable } from '../../result/facets.js';
import type { Proxy } from '../../proxy/proxy.js';
import { flagOf } from '../../settings/flags.js';
import type { Options } from '../../settings/schema.js';
import { dryRun } from '../dry-run.js';
import { EXIT, interruptSignal } from '../exit.js';
import { Expectations } from '../expectations.js';
import { readLists, type CommandLists } from '../lists.js';
import { terminalLog } from '../logging.js';
import { foreignFieldsIn } from '../../output/formats/template.js';
import { Outputs } from '../../output/outputs.js';
import { countryWarning, requireMeasured, requireTestable, stdoutFormat } from '../../output/output-flags.js';
import { refuseTooManyToSort } from '../../output/sort-limit.js';
import { usualFormat } from '../../output/printer.js';
import type { Run } from '../program.js';
import { reportResults } from '../print-results.js';
import type { Tally } from '../tally.js';
import { Terminal } from '../../output/terminal.js';

/** Settings that change what a stage finds. With --queue, only the workers' own count. */
const MEASUREMENTS = ['samples', 'speed', 'reach', 'geoDb', 'asnDb', 'hostingList'] as const;

export const run: Run = async (sources, given) => {
  const { queue, stages, group, priority } = given;
  const ownFields = stages.some((stage) => stage.includes(':')) ? foreignFieldsIn(given.template) : [];
  // Here `--group` labels the run, and is no filter.
  const options = { ...given, group: undefined, ownFields };
  const format = stdoutFormat(options) ?? usualFormat();
  requireMeasured(options);

  const signal = interruptSignal();
  const terminal = new Terminal();
  const lists = await readLists(sources, options, terminal, signal);
  if (options.dryRun) return dryRun(lists, options, terminal);
  if (queue) warnOfWorkerSettings(options, terminal);
  const warning = countryWarning(options);
  if (warning) terminal.say(warning, 'yellow');
  const proxies = await refuseTooManyToSort(lists.batches, format, options);
  const inputs = [...sources, ...options.exclude];
  const outputs = await Outputs.open(options, terminal, { usualFormat: format, listsFailures: lists.inline, inputs });

  const log = terminalLog(terminal);
  let run: RunState | null = null;
  const onStart = (state: RunState, testable: Testable) => {
    requireTestable(options, testable);
    run = state;
  };
  async function* check(batches: AsyncIterable<readonly Proxy[]>, ended?: AbortSignal): AsyncGenerator<Finished[]> {
    const stopped = ended ? AbortSignal.any([signal, ended]) : signal;
    if (queue) {
      const { checkOnQueue } = await import('../../pipeline/check-queue.js');
      yield* checkOnQueue(batches, { queue, stages, group, priority, signal: stopped, log });
    } else yield* checkInProcess(batches, options, { signal: stopped, log, onStart });
  }
  async function* results() {
    if (options.save || options.resume) {
      const { checkAndSave } = await import('../saving.js');
      yield* checkAndSave(proxies, check, { sources, options: given, terminal });
    } else for await (const envelopes of check(proxies)) yield envelopes.map(({ payload }) => payload);
  }

  const expectations = new Expectations(options.expect);
  const exitCode = await reportResults(expectations.watch(results()), {
    options,
    outputs,
    terminal,
    signal,
    expected: () => lists.estimatedTotal(),
    run: () => run,
    nameFailures: lists.inline,
    afterSummary(tally) {
      lists.reportLeftOut();
      if (signal.aborted) terminal.say(howToResume(tally, lists, options), 'yellow');
      for (const hint of hintsFor(tally, lists)) terminal.say(hint);
    },
  });
  return exitCode === EXIT.done ? expectations.conclude(terminal) : exitCode;
};

function warnOfWorkerSettings(options: Options, terminal: Terminal): void {
  const flags = MEASUREMENTS.filter((name) => [options[name] ?? []].flat().length > 0).map(flagOf);
  if (flags.length === 0) return;
  terminal.say(`With --queue, ${flags.join(' and ')} must be given to the workers, or to \`proxybus up\``, 'yellow');
}

function howToResume({ total }: Tally, lists: CommandLists, { save, resume }: Options): string {
  const expected = lists.estimatedTotal();
  const left = Math.max(0, (expected ?? lists.counts.proxies) - total);
  const doubt = expected === null ? 'At least ' : expected === lists.counts.proxies ? '' : 'About ';
  const unfinished = `${doubt}${count(left, 'proxy was', 'proxies were')} not finished.`;
  return save || resume
    ? `${unfinished} --save has kept the others: run the same command with --resume to carry on.`
    : `${unfinished} A run with --save keeps its results, and --resume then carries it on.`;
}

function* hintsFor({ logins, figures, total }: Tally, { inline }: CommandLists): Generator<string> {
  if (logins.rejected > logins.answered / 2) {
    const share = `${grouped(logins.rejected)} of ${count(logins.answered, 'login')}`;
    yield `${share} rejected. To see how the logins were read, run the same command with --dry-run --format csv`;
  }
  if (inline && figures.summary().ok < total) yield 'To see each request and reply, run `proxybus explain PROXY`';
}
