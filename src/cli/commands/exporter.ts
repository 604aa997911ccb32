import { UsageError } from '../../common/errors.js';
import type { Row } from '../../output/compared-lists.js';
import { resultsInBackup } from '../../pipeline/backup-results.js';
import type { Options } from '../../settings/schema.js';
import { EXIT, interruptSignal } from '../exit.js';
import { terminalLog } from '../logging.js';
import { foreignFieldsIn, ownField } from '../../output/formats/template.js';
import { Outputs, type OutputOptions } from '../../output/outputs.js';
import { flagForPastChecks, statusesFor, stdoutFormat } from '../../output/output-flags.js';
import type { Run } from '../program.js';
import { withRereadable } from '../rereadable.js';
import { Terminal } from '../../output/terminal.js';

const FORMAT = 'hostport';
const BATCH = 500;

export const run: Run = async ([source], options) => {
  const terminal = new Terminal();
  await (source === undefined ? fromHistory(options, terminal) : fromBackup(source, options, terminal));
  return EXIT.done;
};

async function fromBackup(source: string, options: Options, terminal: Terminal): Promise<void> {
  const flag = flagForPastChecks(options);
  if (flag)
    throw new UsageError(`${flag} needs past checks, which a backup lacks: leave out the file to use the history`);
  const matched = await withRereadable(source, async (file, name) => {
    const rows = () => resultsInBackup(file, name, options.groups);
    return write(rows(), await withOwnFields(options, rows), terminal, { inputs: [source] });
  });
  if (!matched) terminal.say('No proxy matches; `proxybus status` shows any that are still being checked');
}

async function fromHistory(given: Options, terminal: Terminal): Promise<void> {
  // A bad flag is reported before the history is looked for.
  const format = stdoutFormat({ ...given, ownFields: foreignFieldsIn(given.template) }) ?? FORMAT;
  const [{ evidenceFor, openHistory }, { ExportAdvice }] = await Promise.all([
    import('../../history/index.js'),
    import('../export-advice.js'),
  ]);
  const advice = await ExportAdvice.about(given.queue, terminal);
  const history = openHistory(given.data, { create: false, log: terminalLog(terminal) });
  try {
    const options = await withOwnFields(given, () => history.grouped());
    const { groups = [], out, sort } = options;
    advice.checkGroups(history.db, groups);
    // The history sorts, with no limit on the number. Each output picks its own proxy for an exit.
    const status = out === undefined ? statusesFor(format, options) : options.status;
    const oneGroup = groups.length === 1 && { group: groups[0], groups: undefined };
    const rows = history.grouped({ ...options, ...oneGroup, status, uniqueExits: false }, sort);
    const evidence = format === 'html' || out !== undefined ? await evidenceFor(history.db, options) : undefined;
    if (!(await write(rows, { ...options, sort: undefined }, terminal, { evidence }))) advice.sayWhyNoMatch(history.db);
  } finally {
    history.close();
  }
}

/** A name in a template is a field of the user's own stage if some Result has it, and otherwise a typo. */
async function withOwnFields(options: Options, rows: () => AsyncIterable<Row> | Iterable<Row>): Promise<Options> {
  const wanted = foreignFieldsIn(options.template);
  let unseen = wanted;
  for await (const { result } of wanted.length > 0 ? rows() : []) {
    unseen = unseen.filter((path) => ownField(result, path) === undefined);
    if (unseen.length === 0) break;
  }
  return { ...options, ownFields: wanted.filter((path) => !unseen.includes(path)) };
}

/** Resolves to whether any proxy matched. */
async function write(
  rows: AsyncIterable<Row> | Iterable<Row>,
  options: Options,
  terminal: Terminal,
  more: Pick<OutputOptions, 'inputs' | 'evidence'>,
): Promise<boolean> {
  const usualFormat = options.out === undefined ? FORMAT : null;
  // Node's own way of ending at Ctrl-C would leave the half-written files behind.
  const signal = options.out === undefined ? undefined : interruptSignal();
  const outputs = await Outputs.open(options, terminal, { usualFormat, ...more });
  try {
    const batch: Row[] = [];
    for await (const row of rows) {
      if (batch.push(row) === BATCH) await outputs.add(batch.splice(0));
      signal?.throwIfAborted();
      if (!outputs.wantsMore) break;
    }
    await outputs.add(batch);
    await outputs.end(true);
  } finally {
    await outputs.folder?.discard();
  }
  outputs.sayWhereFilesAre();
  return Boolean(outputs.stdout?.matchedAny) || Boolean(outputs.folder?.working.chosen);
}
