import { isProse, isProxy, PROSE, type Entry } from '../entry.js';
import { Likeness } from './address.js';
import { delimitersOf, SPACES, splitCells } from './cells.js';
import { readRow } from './row.js';
import { readSpelling, splitSpelling } from './spelling.js';
import { isNote, schemesIn, trim } from './words.js';

/** Reads a line that has no header above it. A blank line or a comment gives nothing. */
export function readLine(line: string): Entry[] {
  const text = withoutComment(trim(line));
  if (!/[^\s,;|"]/.test(text)) return [];

  const whole = readWhole(text);
  if (whole) return [whole];

  let problem: Entry[] = [PROSE];
  for (const delimiter of delimitersOf(text)) {
    const entries = readRow(splitCells(text, delimiter) ?? [], { spaced: delimiter === SPACES });
    if (entries.some(isProxy)) return entries;
    if (problem.every(isProse)) problem = entries;
    // Another delimiter could only find half of what is wrong here.
    if (entries.some((entry) => 'cause' in entry && !entry.prose && entry.bare === undefined)) break;
  }
  return problem;
}

/** `//user:pass@host:port` is a URL without a scheme. */
export function isComment(text: string): boolean {
  return /^(?:#|;(?![;\d])|\/\/(?![^\s@]*@\S*(?:\s|$)))/.test(text);
}

function withoutComment(text: string): string {
  if (isComment(text)) return '';
  const start = text.search(/\s(?:#|\/\/\s)/);
  return start < 0 ? text : trim(text.slice(0, start));
}

/** The line as one proxy, whose login may hold delimiters; null if it is a row of cells. */
function readWhole(text: string): Entry | null {
  const quoted = /^(?:"([^"]*)"|'([^']*)')[,;]?$/.exec(text);
  if (quoted) return readSpelling(trim(quoted[1] ?? quoted[2] ?? ''));

  const firstCell = /^[^\s,;|]*/.exec(text)?.[0] ?? '';
  if (firstCell === text) return readSpelling(text);
  if (!firstCell || firstCell.startsWith('"') || isNote(firstCell) || schemesIn(firstCell).length > 0) {
    if (!firstCell.includes(']:')) return null;
  }

  const start = splitSpelling(firstCell);
  if (!('cause' in start) && !start.openEnded && start.port && start.likeness >= Likeness.name) return null;
  if ('cause' in start && start.cause.startsWith('the protocol')) return start;

  const untilTab = trim(text.split('\t', 1)[0] ?? '');
  const spelling = splitSpelling(untilTab);
  if ('cause' in spelling) return spelling.cause.startsWith('ambiguous') && !spelling.bare ? spelling : null;
  if (spelling.openEnded) return readSpelling(untilTab);
  return spelling.pass && spelling.port && !/[,;|]|\/\//.test(spelling.user) ? readSpelling(untilTab) : null;
}
