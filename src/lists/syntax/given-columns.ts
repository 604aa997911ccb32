import { UsageError } from '../../common/errors.js';
import { clip, printable } from '../../common/text.js';
import { isProxy, PROSE, type Entry } from '../entry.js';
import { likeness, Likeness } from './address.js';
import { SPACES, splitCells } from './cells.js';
import { fieldNamed, namesHost, type Columns } from './column-names.js';
import { readRecord } from './named-row.js';

/** The columns as the user gave them with --columns. Nothing is guessed about a list that is read by them. */
export interface GivenColumns {
  columns: Columns;
  count: number;
}

const EXAMPLE = 'as in host,port,-,user,pass';
const DELIMITER = /[:,;|\t]|\s/g;
/** A colon that is not part of a URL's `://` or of an IPv6 address in brackets. */
const COLON = /(?<!\[[\da-f:.]{0,45}):(?!\/\/)/i;

/** Reads the value of --columns, such as `host,port,-,user,pass`. */
export function parseColumns(text: string): GivenColumns {
  const names = text.split(/[,:;]/).map((name) => name.trim());
  const columns: Columns = {};
  for (const [index, name] of names.entries()) {
    if (name === '-' || name === '') continue;
    const field = fieldNamed(name);
    if (!field || field === 'other') {
      const known = 'host, port, user, pass, auth, scheme, country, note, proxy, or - to ignore one';
      throw new UsageError(`--columns has an unknown name, "${printable(clip(name, 30))}": use ${known}`);
    }
    if (columns[field] && field !== 'note') throw new UsageError(`--columns names ${field} twice`);
    (columns[field] ??= []).push(index);
  }
  if (!namesHost(columns)) throw new UsageError(`--columns must say which column is the host, ${EXAMPLE}`);
  return { columns, count: names.length };
}

/** Reads a row that is already split. A row with no digit in it is a title or a header. */
export function readGivenCells({ columns }: GivenColumns, cells: readonly string[]): Entry {
  const host = cells[columns.host?.[0] ?? -1] ?? '';
  // Otherwise a wrong delimiter would pass: the host's cell would hold the port, and each other cell its neighbour.
  const holdsPort = columns.port && likeness(host) === Likeness.none && /:\d/.test(host);
  const entry = holdsPort ? { cause: 'the host column holds more than a host' } : readRecord(columns, cells);
  if (isProxy(entry) || entry.protocol) return entry;
  if (!cells.some((cell) => /\d\.\d|:\d|^\d+$/.test(cell))) return PROSE;
  return { cause: `the line does not fit --columns: ${entry.cause}` };
}

/** Reads a line with the first of its delimiters that gives a proxy. */
export function readGivenLine(given: GivenColumns, line: string): Entry {
  const delimiters = new Set((line.match(DELIMITER) ?? [SPACES]).map((one) => (/[^\S\t]/.test(one) ? SPACES : one)));
  const readings = [...delimiters]
    .map((delimiter) => (delimiter === ':' ? splitAtColons(given, line) : (splitCells(line, delimiter) ?? [line])))
    // The bars at the ends of a Markdown row are no columns.
    .map((cells) => (line.startsWith('|') && cells[0] === '' ? cells.slice(1) : cells))
    .map((cells) => ({ entry: readGivenCells(given, cells), cells }));
  const fitting = readings.find(({ entry }) => isProxy(entry));
  return (fitting ?? readings.sort((a, b) => b.cells.length - a.cells.length)[0])?.entry ?? PROSE;
}

/** The last column takes the rest of the line, since a password may hold colons. */
function splitAtColons({ columns, count }: GivenColumns, line: string): string[] {
  const fields = line.split(COLON);
  // In user:pass@host:port and host:port@user:pass, the @ parts two columns as well.
  const cells = fields.length < count && fields[1]?.includes('@') ? splitAtSign(fields, columns) : fields;
  if (cells.length >= count) return [...cells.slice(0, count - 1), cells.slice(count - 1).join(':')];

  // Fewer fields than columns: the other columns follow the last field, as in `pass{note}` or `pass DE 240ms`.
  const last = cells.pop() ?? '';
  return [...cells, ...last.split(/(?<!^)[\s{[(|,;]+/)];
}

function splitAtSign([first = '', second = '', ...rest]: string[], columns: Columns): string[] {
  const at = columns.host?.[0] === 0 ? second.indexOf('@') : second.lastIndexOf('@');
  return [first, second.slice(0, at), second.slice(at + 1), ...rest];
}
