import { resultsInBackup } from '../../pipeline/backup-results.js';
import type { Result } from '../../result/result.js';
import type { Options } from '../../settings/schema.js';
import { EXIT } from '../exit.js';
import { filterFor, resultPrinter } from '../printer.js';
import type { Run } from '../program.js';
import { withRereadable } from '../rereadable.js';
import { Terminal } from '../terminal.js';

const FORMAT = 'hostport';
const BATCH = 500;

export const run: Run = async ([source], options) => {
  if (source !== undefined) return withRereadable(source, (file, name) => print(resultsInBackup(file, name), options));

  const { openHistory } = await import('../../history/index.js');
  const history = openHistory(options.data, { create: false });
  try {
    return await print(history.results(filterFor(options.format ?? FORMAT, options)), options);
  } finally {
    history.close();
  }
};

async function print(results: AsyncIterable<Result> | Iterable<Result>, options: Options): Promise<number> {
  const terminal = new Terminal();
  const printer = resultPrinter(options.format ?? FORMAT, options, terminal);
  const oldest = options.maxAge ? new Date(Date.now() - options.maxAge).toISOString() : '';
  const batch: Result[] = [];
  for await (const result of results) {
    if ((result.checkedAt ?? '') >= oldest && batch.push(result) === BATCH) await printer.print(batch.splice(0));
    if (!printer.wantsMore) break;
  }
  await printer.print(batch);
  await printer.end();
  if (printer.printed === 0) terminal.say('No proxy matches; `proxybus status` shows any that are still being checked');
  return EXIT.done;
}
