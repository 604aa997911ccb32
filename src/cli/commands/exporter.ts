import { HISTORY_TUBE } from '../../bus/address.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import type { Endpoint } from '../../common/endpoint.js';
import { UsageError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import type { Row } from '../../output/sources.js';
import { resultsInBackup } from '../../pipeline/backup-results.js';
import type { Options } from '../../settings/schema.js';
import { EXIT, interruptSignal } from '../exit.js';
import { terminalLog } from '../logging.js';
import { foreignFieldsIn, ownField } from '../../output/formats/template.js';
import { Outputs, type OutputOptions } from '../../output/outputs.js';
import { flagForPastChecks, statusesFor, stdoutFormat } from '../../output/options.js';
import type { Run } from '../program.js';
import { withRereadable } from '../rereadable.js';
import { Terminal } from '../../output/terminal.js';

const FORMAT = 'hostport';
const BATCH = 500;
const HISTORY_WORKER = "the workers' results reach the history only while `proxybus worker history` runs";

export const run: Run = async ([source], options) => {
  const terminal = new Terminal();
  await (source === undefined ? fromHistory(options, terminal) : fromBackup(source, options, terminal));
  return EXIT.done;
};

async function fromBackup(source: string, options: Options, terminal: Terminal): Promise<void> {
  const flag = flagForPastChecks(options);
  if (flag)
    throw new UsageError(`${flag} needs past checks, which a backup lacks: leave out the file to use the history`);
  const { group } = options;
  const matched = await withRereadable(source, (file, name) => {
    async function* rows() {
      let found = false;
      for await (const row of resultsInBackup(file, name, group)) {
        found = true;
        yield row;
      }
      if (!found && group !== undefined) throw new UsageError(`${name} holds no finished result of the group ${group}`);
    }
    return withOwnFields(options, rows).then((all) => write(rows(), all, terminal, { inputs: [source] }));
  });
  if (!matched) terminal.say('No proxy matches; `proxybus status` shows any that are still being checked');
}

async function fromHistory(given: Options, terminal: Terminal): Promise<void> {
  // A bad flag is reported before the history is looked for.
  const format = stdoutFormat({ ...given, ownFields: foreignFieldsIn(given.template) }) ?? FORMAT;
  if (given.queue) await warnOfUnstoredResults(given.queue, terminal);
  const { evidenceFor, hasGroup, openHistory } = await import('../../history/index.js');
  const history = openHistory(given.data, { create: false, log: terminalLog(terminal) });
  try {
    const options = await withOwnFields(given, () => history.grouped());
    const { group, out, sort } = options;
    if (group !== undefined && !hasGroup(history.db, group))
      throw new UsageError(`the history holds no result of the group ${group}; ${HISTORY_WORKER}`);
    // The history sorts, with no limit on the number. Each output picks its own proxy for an exit.
    const status = out === undefined ? statusesFor(format, options) : options.status;
    const rows = history.grouped({ ...options, status, uniqueExits: false }, sort);
    const evidence = format === 'html' || out !== undefined ? await evidenceFor(history.db, options) : undefined;
    if (!(await write(rows, { ...options, sort: undefined }, terminal, { evidence })))
      terminal.say(
        `No proxy matches. \`proxybus status\` shows any that are still being checked, and ${HISTORY_WORKER}`,
      );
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

/** The export needs no queue, so one that is down is no error. */
async function warnOfUnstoredResults(queue: Endpoint, terminal: Terminal): Promise<void> {
  const tube = await QueueAdmin.use(queue, (admin) => admin.tube(HISTORY_TUBE)).catch(() => null);
  if (tube && tube.ready > 0 && tube.workers === 0)
    terminal.say(`The queue holds ${count(tube.ready, 'result')} that the history lacks: ${HISTORY_WORKER}`, 'yellow');
}
