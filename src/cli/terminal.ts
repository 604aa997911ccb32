import { styleText } from 'node:util';
import { printable } from '../common/text.js';

type Style = Parameters<typeof styleText>[0];

export function hasColour(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && stream.hasColors();
}

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return hasColour(stream) ? styleText(style, text, { validateStream: false }) : text;
}

/** Stderr for a person: lines that scroll, above one status line that is redrawn in place on a terminal. */
export class Terminal {
  #status = '';

  /** `text` may come from outside: escapes in it are spelled out. */
  say(text: string, style?: Style): void {
    const line = printable(text);
    this.above(() => process.stderr.write(`${style ? paint(style, line) : line}\n`));
  }

  /** An empty text removes the line. */
  status(text: string): void {
    if (!process.stderr.isTTY || text === this.#status) return;
    this.#status = printable(text).slice(0, (process.stderr.columns || 80) - 1);
    process.stderr.write(`\r${paint('dim', this.#status)}\x1b[K`);
  }

  /** Takes the status line away while `write` prints. */
  above<T>(write: () => T): T {
    const status = this.#status;
    this.status('');
    const written = write();
    this.status(status);
    return written;
  }
}

/** Rows as aligned columns. Numbers go to the right. */
export function columns(rows: readonly (readonly (string | number)[])[]): string {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell))));
  const width = (index: number) => cells.reduce((widest, row) => Math.max(widest, row[index]?.length ?? 0), 0);
  const layout = (cells[0] ?? []).map((_, index) => ({
    width: width(index),
    right: typeof rows.at(-1)?.[index] === 'number',
  }));
  const line = (row: string[]) =>
    layout.map(({ width, right }, index) => (row[index] ?? '')[right ? 'padStart' : 'padEnd'](width)).join('  ');
  return cells.map((row) => `${line(row).trimEnd()}\n`).join('');
}
