import { UsageError } from '../common/errors.js';
import { count } from '../common/text.js';
import { createProxyFormatter, lines, type Formatter } from '../output/formatter.js';
import { compileTemplate } from '../output/formats/template.js';
import type { Proxy } from '../proxy/proxy.js';
import { isClient } from '../result/clients.js';
import { blankResult } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import { EXIT } from './exit.js';
import type { CommandLists } from './lists.js';
import { Printer, usualFormat } from '../output/printer.js';
import type { Terminal } from '../output/terminal.js';

/** Prints the proxies as they were read. Resolves to the exit code. */
export async function dryRun(lists: CommandLists, options: Options, terminal: Terminal): Promise<number> {
  const printer = new Printer(formatterFor(options), terminal);
  let room = options.limit ?? Infinity;
  try {
    for await (const batch of lists.batches) {
      await printer.print(batch.slice(0, room));
      room -= batch.length;
      if (room <= 0 || printer.pipeClosed) break;
    }
  } finally {
    await printer.end();
  }
  if (printer.pipeClosed) return EXIT.done;
  terminal.say(`Read ${count(lists.counts.proxies, 'proxy', 'proxies')}`);
  lists.reportLeftOut();
  if (options.out !== undefined) terminal.say(`A dry run writes nothing to ${options.out}`);
  return EXIT.done;
}

function formatterFor({ format = usualFormat(), template }: Options): Formatter<Proxy> {
  if (format === 'html') throw new UsageError('--format html reports on results, and --dry-run gives none');
  if (isClient(format)) throw new UsageError(`--format ${format} holds working proxies, and --dry-run checks none`);
  if (template === undefined) return createProxyFormatter(format);
  const fill = compileTemplate(template);
  return lines((proxy) => fill(blankResult(proxy)));
}
