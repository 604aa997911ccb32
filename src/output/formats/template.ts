import * as z from 'zod';
import { UsageError } from '../../common/errors.js';
import { isRecord } from '../../common/json.js';
import { writeJson } from '../../common/long-integers.js';
import { printable } from '../../common/text.js';
import { FIELD_NAMES, RESULT_COLUMNS, resultSchema, type Cell } from '../../result/fields.js';
import { usableProxy, type Result } from '../../result/result.js';
import { quoteJson, quoteShell, quoteUrl } from '../quote.js';

type Reader = (result: Result) => Cell;

/** Any other brace is plain text, so that a template can write JSON or YAML. */
const FIELD = /\{([\w.-]*|[\w.-]+\|(?:json|url|shell))\}/;
const textOf = (cell: Cell) => String(cell ?? '');
/** What may follow a name, as in `{pass|shell}`. */
const QUOTES = new Map<string, (cell: Cell) => string>([
  ['json', quoteJson],
  ['url', (cell) => quoteUrl(textOf(cell))],
  ['shell', (cell) => quoteShell(textOf(cell))],
]);
const ESCAPES: Record<string, string> = { '\\t': '\t', '\\n': '\n', '\\\\': '\\' };

/**
 * Turns text such as `{host}:{port} {geo.country}` into a function. `ownFields` come from the user's own stages. Throws
 * a UsageError for any other unknown field.
 */
export function compileTemplate(template: string, ownFields: readonly string[] = []): (result: Result) => string {
  if (template.split('{').length !== template.split('}').length)
    throw new UsageError('--template has a brace without its partner: write a field as {host}');
  if (!FIELD.test(template)) throw new UsageError("--template names no field: write one like '{host}:{port}'");

  const readers = templateFields();
  for (const path of ownFields) readers.set(path, (result) => ownField(result, path));
  // Splitting at a pattern with one group gives text, name, text, name and so on.
  const pieces = template.split(FIELD).map((piece, index): ((result: Result) => string) => {
    if (index % 2 === 0) {
      const text = piece.replace(/\\[tn\\]/g, (escape) => ESCAPES[escape] ?? escape);
      return () => text;
    }
    const [name = '', way = ''] = piece.split('|');
    const read = readers.get(name);
    if (!read) throw unknownField(name, [...readers.keys()]);
    const quote = QUOTES.get(way) ?? ((cell) => printable(textOf(cell)));
    return (result) => quote(read(result));
  });
  return (result) => pieces.map((piece) => piece(result)).join('');
}

/** The names in a template that no Result has, unless a user's own stage adds them. */
export function foreignFieldsIn(template = ''): string[] {
  const known = templateFields();
  const names = template.split(FIELD).flatMap((piece, index) => (index % 2 === 1 ? piece.split('|', 1) : []));
  return names.filter((name) => !known.has(name) && !['record', ...FIELD_NAMES].includes(name.split('.')[0] ?? ''));
}

/** Follows a path such as `grade.level`. Undefined if the Result has no such field. */
export function ownField(result: Result, path: string): Cell {
  const step = (value: unknown, name: string) =>
    isRecord(value) && Object.hasOwn(value, name) ? value[name] : undefined;
  const value = path.split('.').reduce<unknown>(step, result);
  return typeof value === 'object' && value !== null ? writeJson(value) : (value as Cell);
}

/** Every CSV column, and every part of an object by its path. */
function templateFields(): Map<string, Reader> {
  const readers = new Map<string, Reader>(Object.entries(RESULT_COLUMNS));
  for (const name of FIELD_NAMES) {
    const schema = resultSchema.shape[name];
    const inner: unknown = schema instanceof z.ZodNullable ? schema.unwrap() : schema;
    for (const part of inner instanceof z.ZodObject ? Object.keys(inner.shape) : []) {
      readers.set(`${name}.${part}`, (result) => ownField(result, `${name}.${part}`));
    }
  }
  // `{scheme}://{host}:{port}` must work for a list that names no protocol too.
  return readers.set('scheme', (result) => usableProxy(result).scheme);
}

function unknownField(name: string, known: string[]): UsageError {
  const near = name === '' ? [] : known.filter((field) => field.toLowerCase().includes(name.toLowerCase()));
  return new UsageError(
    `--template has the unknown field {${name}}: choose from ${(near.length > 0 ? near : known).join(', ')}`,
  );
}
