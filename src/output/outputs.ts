import { count } from '../common/text.js';
import { NETWORKS_CREDIT, PLACES_CREDIT } from '../geo/credits.js';
import type { Row } from './compared-lists.js';
import type { ReportText } from './report/html-report.js';
import { STATUSES, type Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import type { Terminal } from './terminal.js';
import { FolderOutput } from './folder-output.js';
import { describeFilters, stdoutFormat, type OutputFormat } from './output-flags.js';
import { StdoutOutput } from './stdout-output.js';

export interface OutputOptions {
  /** The format unless a flag names one. With null, nothing is printed then. */
  usualFormat: OutputFormat | null;
  /** Whether a table lists every status unless --status says otherwise. */
  listsFailures?: boolean;
  /** The files that the command reads, which `--out` must not replace. */
  inputs?: readonly string[];
  /** Replaces the credits of the databases, for Results whose places are not from them. */
  placesNote?: string;
  /** For the report. */
  evidence?: ReportText['evidence'];
}

/** Where a command's Results go: to stdout, and to the folder of `--out`. */
export class Outputs {
  readonly #credits = new Set<string>();
  #received = 0;

  private constructor(
    readonly stdout: StdoutOutput | null,
    readonly folder: FolderOutput | null,
    private readonly options: Options,
    private readonly terminal: Terminal,
    private readonly extras: Pick<OutputOptions, 'placesNote' | 'evidence'>,
  ) {}

  static async open(options: Options, terminal: Terminal, outputOptions: OutputOptions) {
    const { usualFormat, listsFailures, inputs = [] } = outputOptions;
    const format = stdoutFormat(options) ?? usualFormat;
    const status = options.status ?? (listsFailures && format === 'table' ? STATUSES : undefined);
    const stdout = format && new StdoutOutput(format, { ...options, status }, terminal);
    const folder = options.out === undefined ? null : await FolderOutput.open(options.out, options, inputs);
    return new Outputs(stdout, folder, options, terminal, outputOptions);
  }

  get wantsMore(): boolean {
    return Boolean(this.stdout?.wantsMore) || Boolean(this.folder?.wantsMore);
  }

  /** The licences of the databases ask for these wherever their results are shown. */
  get credits(): string[] {
    return this.extras.placesNote === undefined ? [...this.#credits] : [];
  }

  async add(rows: readonly Row[]): Promise<void> {
    this.#received += rows.length;
    for (const { result } of rows) this.#noteCredits(result);
    await this.stdout?.add(rows);
    await this.folder?.add(rows);
  }

  /** Makes every output whole. `finished` is false after an interruption or an error. */
  async end(finished: boolean): Promise<void> {
    const filters = describeFilters(this.options);
    const notes = [
      !finished && 'The run did not finish, so some proxies are missing.',
      filters !== '' && `Only proxies that match ${filters} are included.`,
      this.extras.placesNote,
    ];
    const text: ReportText = {
      notes: notes.filter((note) => typeof note === 'string'),
      credits: this.credits,
      evidence: this.extras.evidence,
    };
    try {
      if (finished || this.#received > 0) await this.folder?.end(finished, text);
    } finally {
      await this.folder?.discard();
      await this.stdout?.end(text);
    }
  }

  sayWhereFilesAre(): void {
    if (!this.folder?.writtenTo) return;
    const { writtenTo, working } = this.folder;
    const lists = `lists of ${count(working.chosen, 'working proxy', 'working proxies')}`;
    this.terminal.say(`Wrote ${lists}, results.jsonl and report.html to ${writtenTo}`);
    if (writtenTo !== this.options.out) this.terminal.say('The run did not finish, so the earlier files were kept.');
  }

  #noteCredits({ geo, network }: Result): void {
    if (geo) this.#credits.add(PLACES_CREDIT);
    if (network) this.#credits.add(NETWORKS_CREDIT);
  }
}
