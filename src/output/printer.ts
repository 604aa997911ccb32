import type { Formatter } from './formatter.js';
import { writeStdout } from './stdout.js';
import type { Terminal } from './terminal.js';

const BATCH = 1000;

export function usualFormat(): 'table' | 'url' {
  return process.stdout.isTTY ? 'table' : 'url';
}

/** Writes to stdout as items arrive, at the pace of whoever reads it. */
export class Printer<Item> {
  /** The reader has left, as `head` does. */
  pipeClosed = false;
  #started = false;
  #failed = false;

  constructor(
    private readonly formatter: Formatter<Item>,
    private readonly terminal: Terminal,
  ) {}

  async print(items: readonly Item[]): Promise<void> {
    for (const batch of inBatches(items)) {
      await this.#write(this.#start() + batch.map((item) => this.formatter.row(item)).join(''));
    }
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
    if (this.pipeClosed || this.#failed || text === '') return;
    const write = () => writeStdout(text);
    try {
      this.pipeClosed = !(await (process.stdout.isTTY ? this.terminal.above(write) : write()));
    } catch (error) {
      // Output with a piece missing must not get the ending that makes it look whole.
      this.#failed = true;
      throw error;
    }
  }
}

/** Keeps the text that is built at once small. */
export function* inBatches<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let start = 0; start < items.length; start += BATCH) yield items.slice(start, start + BATCH);
}
