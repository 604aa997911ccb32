import { createFormatter, type Format, type Formatter } from '../lists/format.js';
import { matches, type Filter } from '../result/filter.js';
import type { Result } from '../result/result.js';
import type { Options } from '../settings/schema.js';
import { hasColour, type Terminal } from './terminal.js';

const WORKING_ONLY: readonly Format[] = ['table', 'url', 'hostport'];

export function usualFormat(): Format {
  return process.stdout.isTTY ? 'table' : 'url';
}

/** The filter that the flags and the format make together. */
export function filterFor(format: Format, options: Options): Filter {
  return { ...options, status: options.status ?? (WORKING_ONLY.includes(format) ? ['ok'] : undefined) };
}

export function resultPrinter(format: Format, options: Options, terminal: Terminal): Printer<Result> {
  const formatter = createFormatter(format, { colour: hasColour(process.stdout), columns: process.stdout.columns });
  const filter = filterFor(format, options);
  return new Printer(formatter, terminal, options.limit, (result) => matches(result, filter));
}

/** Writes to stdout as items arrive, at the pace of whoever reads it. */
export class Printer<Item> {
  printed = 0;
  /** The reader has left, as `head` does. */
  pipeClosed = false;
  #started = false;

  constructor(
    private readonly formatter: Formatter<Item>,
    private readonly terminal: Terminal,
    private readonly limit = Infinity,
    private readonly wants: (item: Item) => boolean = () => true,
  ) {}

  get wantsMore(): boolean {
    return this.printed < this.limit && !this.pipeClosed;
  }

  async print(items: readonly Item[]): Promise<void> {
    const rows = items.filter(this.wants).slice(0, this.limit - this.printed);
    this.printed += rows.length;
    if (rows.length > 0) await this.#write(this.#start() + rows.map((item) => this.formatter.row(item)).join(''));
  }

  /** Makes the output whole, as a JSON array needs. A terminal is spared a header with nothing under it. */
  async end(): Promise<void> {
    if (this.#started || !process.stdout.isTTY) await this.#write(this.#start() + this.formatter.end());
  }

  #start(): string {
    const text = this.#started ? '' : this.formatter.start();
    this.#started = true;
    return text;
  }

  async #write(text: string): Promise<void> {
    if (this.pipeClosed || text === '') return;
    const write = () => new Promise((resolve) => process.stdout.write(text, resolve));
    if (await (process.stdout.isTTY ? this.terminal.above(write) : write())) this.pipeClosed = true;
  }
}
