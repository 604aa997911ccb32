import { fstatSync } from 'node:fs';
import { styleText } from 'node:util';
import { printable } from '../common/text.js';

type Style = Parameters<typeof styleText>[0];

export function hasColour(stream: NodeJS.WriteStream): boolean {
  return stream.isTTY && stream.hasColors();
}

export function paint(style: Style, text: string, stream: NodeJS.WriteStream = process.stderr): string {
  return hasColour(stream) ? styleText(style, text, { validateStream: false }) : text;
}

/** Stderr for a person: lines that scroll, above a status that is redrawn in place on a terminal. */
export class Terminal {
  #status: readonly string[] = [];

  /** `text` may come from outside: escapes in it are spelled out. */
  say(text: string, style?: Style): void {
    const line = printable(text);
    this.above(() => process.stderr.write(`${style ? paint(style, line) : line}\n`));
  }

  /** Takes one line or several, of which the last matters most. An empty text removes the status. */
  status(text: string | readonly string[]): void {
    const { isTTY, columns, rows } = process.stderr;
    if (!isTTY) return;
    // The cursor cannot go back up past the top of the screen.
    const room = canMoveUp() ? Math.max(1, (rows || 24) - 1) : 1;
    const given = [text].flat().filter(Boolean).slice(-room);
    const lines = given.map((line) => printable(line).slice(0, (columns || 80) - 1));
    if (lines.join('\n') === this.#status.join('\n')) return;

    const backToTop = this.#status.length > 1 ? `\x1b[${this.#status.length - 1}A` : '';
    const eraseBelow = this.#status.length > Math.max(1, lines.length) ? '\x1b[J' : '';
    const drawn = lines.map((line) => paint('dim', line)).join('\x1b[K\n');
    process.stderr.write(`\r${backToTop}${drawn}\x1b[K${eraseBelow}`);
    this.#status = lines;
  }

  /** Takes the status away while `write` prints. */
  above<T>(write: () => T): T {
    const status = this.#status;
    this.status('');
    const written = write();
    this.status(status);
    return written;
  }
}

/** A program at the other end of a pipe may print to the same terminal, and moving up would then erase its lines. */
function canMoveUp(): boolean {
  const stdout = fstatSync(process.stdout.fd);
  return process.env.TERM !== 'dumb' && !stdout.isFIFO() && !stdout.isSocket();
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
