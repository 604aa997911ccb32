import { ClientFile } from './clients/client-file.js';
import { createFormatter, lines, type Formatter } from './formatter.js';
import { HtmlReport, type ReportText } from './report/html-report.js';
import type { Row } from './compared-lists.js';
import type { Topic } from './formats/table-columns.js';
import { compileTemplate } from './formats/template.js';
import { isClient, type Client } from '../result/clients.js';
import type { Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import { Printer } from './printer.js';
import { writeStdout } from './stdout.js';
import { hasColour, type Terminal } from './terminal.js';
import { statusesFor, type OutputFormat } from './output-flags.js';
import { isPlainList, Selection } from './selection.js';

type LineFormat = Exclude<OutputFormat, 'html' | Client>;

/** Prints the Results that the flags ask for, in one format. */
export class StdoutOutput {
  readonly selection: Selection;
  readonly #report = new HtmlReport();
  readonly #file: ClientFile | undefined;
  readonly #failuresShown = new WeakSet<Row>();
  /** Made when the first rows come, since they show which columns a table needs. */
  #printer: Printer<Result> | undefined;

  constructor(
    readonly format: OutputFormat,
    private readonly options: Options,
    private readonly terminal: Terminal,
  ) {
    const oncePerProxy = isPlainList(format);
    const file = (this.#file = isClient(format) ? new ClientFile(format) : undefined);
    const admits = file && ((result: Result) => file.admits(result));
    this.selection = new Selection({ ...options, status: statusesFor(format, options), oncePerProxy, admits });
  }

  /** Whether any proxy passed the filters, even one that the format cannot express. */
  get matchedAny(): boolean {
    return this.selection.chosen > 0 || Boolean(this.#file?.leftOut);
  }

  get pipeClosed(): boolean {
    return this.#printer?.pipeClosed ?? false;
  }

  get wantsMore(): boolean {
    return this.selection.wantsMore && !this.pipeClosed;
  }

  /** Whether the user can read why this proxy failed in a table, in the same place as the summary. */
  shows(row: Row): boolean {
    return this.#failuresShown.has(row);
  }

  async add(rows: readonly Row[]): Promise<void> {
    await this.#print(this.selection.add(rows));
  }

  async end(text: ReportText): Promise<void> {
    await this.#print(this.selection.end());
    if (isLineFormat(this.format)) return this.#printerFor(this.format, []).end();
    await writeStdout(this.#file?.text() ?? this.#report.page(text));
    const warning = this.#file?.warning();
    if (warning) this.terminal.say(warning, 'yellow');
  }

  async #print(rows: readonly Row[]): Promise<void> {
    if (this.format === 'table' && process.stdout.isTTY === process.stderr.isTTY)
      for (const row of rows) if (row.result.status !== 'ok') this.#failuresShown.add(row);
    if (this.format === 'html') for (const { result, group } of rows) this.#report.add(result, group);
    else if (!isLineFormat(this.format)) for (const { result } of rows) this.#file?.add(result);
    else if (rows.length > 0) {
      const results = rows.map(({ result }) => result);
      await this.#printerFor(this.format, results).print(results);
    }
  }

  #printerFor(format: LineFormat, first: readonly Result[]): Printer<Result> {
    return (this.#printer ??= new Printer(formatterFor(format, this.options, first), this.terminal));
  }
}

/** The formats for other programs are written whole, at the end. */
function isLineFormat(format: OutputFormat): format is LineFormat {
  return format !== 'html' && !isClient(format);
}

function formatterFor(format: LineFormat, options: Options, first: readonly Result[]): Formatter<Result> {
  if (format === 'template') return lines(compileTemplate(options.template ?? '', options.ownFields));
  const measured: Record<Topic, boolean> = {
    place: options.stages.includes('timezone') || first.some(({ geo }) => geo),
    score: options.stages.includes('browser') || first.some(({ browser }) => browser),
    samples: options.samples !== undefined || first.some(({ samples }) => samples),
    speed: options.speed !== undefined || first.some(({ bytesPerSecond }) => bytesPerSecond),
    vantage: first.some(({ sentTo }) => sentTo),
    reach: options.reach.length > 0 || first.some(({ reaches }) => reaches),
  };
  const topics = (Object.keys(measured) as Topic[]).filter((topic) => measured[topic]);
  const table = { colour: hasColour(process.stdout), columns: process.stdout.columns, topics };
  return createFormatter(format, table);
}
