import { isAlias, isMap, isScalar, isSeq, LineCounter, parseAllDocuments, type Node, type YAMLMap } from 'yaml';
import { isRecord } from '../../common/json.js';
import { grouped } from '../../common/text.js';
import type { Emit } from '../entry.js';
import { LIMITS, ListError, TOO_DEEP } from '../limits.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import { createRowReader } from '../syntax/table.js';
import { TextParser } from '../syntax/text-parser.js';
import { readTree } from './tree.js';

/** Reads the proxies of a YAML file, such as a Clash configuration. */
export function readYaml(text: string, emit: Emit, given?: GivenColumns): void {
  if (text.replace(/[^,:?[{\n-]+/g, '').length > LIMITS.yamlMarks) {
    throw new ListError(`the YAML has more than ${grouped(LIMITS.yamlMarks)} separators: split it, or save it as CSV`);
  }
  const { documents, error, lineCounter } = parseForgivingly(text);
  if (error && !/^[ \t-]+\{?[ "']*[\w-]+["']?:\s/m.test(text)) {
    // With no nested keys, it is a plain list whose banner looked like YAML.
    const parser = new TextParser(emit, given);
    parser.write(text);
    parser.end();
    return;
  }
  if (error) {
    // The library's own message may quote a password.
    const cause = error.code.toLowerCase().replaceAll('_', ' ');
    throw new ListError(`it is not valid YAML (${cause}): fix this line`, lineCounter.linePos(error.pos[0]).line);
  }

  const builder = new ValueBuilder(lineCounter);
  const linesOf = (items: unknown[]) => builder.itemLines.get(items);
  for (const { contents } of documents) {
    const value = isMap(contents) ? builder.buildRecords(contents) : builder.build(contents, 0);
    for (const entry of readTree(value, { line: 1, readCells: createRowReader(given), given, linesOf })) {
      emit(entry, 1 + (entry.linesDown ?? 0));
    }
  }
}

/** Editors indent with tabs, and text copied from a page has no-break spaces. YAML allows neither. */
function parseForgivingly(written: string): ReturnType<typeof parse> {
  const text = written.replace(/^[ \t\u00a0-]*(?:[\w-]+:\u00a0)?/gm, (start) => start.replaceAll('\u00a0', ' '));
  const parsed = parse(text);
  if (!parsed.error || !/^ *\t/m.test(text)) return parsed;
  for (const width of [2, 4, 8]) {
    const widened = parse(text.replace(/^[ \t]{1,64}/gm, (indent) => indent.replaceAll('\t', ' '.repeat(width))));
    if (!widened.error) return widened;
  }
  return parsed;
}

function parse(text: string) {
  const lineCounter = new LineCounter();
  // In the failsafe schema each value stays text, so that a password such as 007 or 1e5 is not made a number.
  const documents = parseAllDocuments(text, {
    schema: 'failsafe',
    uniqueKeys: false,
    prettyErrors: false,
    lineCounter,
  });
  return { documents, error: documents.flatMap(({ errors }) => errors).at(0), lineCounter };
}

/** Makes plain values of YAML's nodes, and remembers the line of each item. */
class ValueBuilder {
  readonly itemLines = new Map<unknown[], number[]>();
  readonly #anchors = new Map<string, Node>();
  #values = 0;

  constructor(private readonly lineCounter: LineCounter) {}

  /** Vendors send blocks of "Host: …" and "Port: …" lines. Each return of the first key starts another proxy. */
  buildRecords({ items }: YAMLMap): unknown {
    const blocks: YAMLMap['items'][] = [];
    for (const pair of items) {
      if (String(pair.key) === String(items[0]?.key)) blocks.push([]);
      blocks.at(-1)?.push(pair);
    }
    const records = blocks.map((pairs) => this.#buildObject(pairs, 1));
    this.itemLines.set(
      records,
      blocks.map(([first]) => this.#linesAbove(first?.key)),
    );
    return records;
  }

  build(node: unknown, depth: number): unknown {
    // An alias is built anew each time, so these two limits also stop aliases that multiply or refer to themselves.
    if (depth > LIMITS.depth) throw new ListError(TOO_DEEP, this.#linesAbove(node) + 1);
    if (++this.#values > LIMITS.yamlValues) {
      throw new ListError(`the YAML has more than ${grouped(LIMITS.yamlValues)} values: split it, or save it as CSV`);
    }
    if (isAlias(node)) {
      const target = this.#anchors.get(node.source);
      if (target) return this.build(target, depth + 1);
      throw new ListError(
        'it is not valid YAML: put quotes around a value that starts with *',
        this.#linesAbove(node) + 1,
      );
    }
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return null;
    if (node.anchor) this.#anchors.set(node.anchor, node);
    if (isMap(node)) return this.#buildObject(node.items, depth + 1);
    if (isScalar(node)) {
      if (node.source === '' && node.type === 'PLAIN' && (node.tag ?? node.anchor)) {
        const cause = 'a value that starts with ! or & means nothing in YAML: put quotes around it';
        throw new ListError(cause, this.#linesAbove(node) + 1);
      }
      return node.type === 'PLAIN' && /^(?:~|null|Null|NULL|)$/.test(node.source ?? '') ? null : node.source;
    }
    const items = node.items.map((item) => this.build(item, depth + 1));
    this.itemLines.set(
      items,
      node.items.map((item) => this.#linesAbove(item)),
    );
    return items;
  }

  #buildObject(pairs: YAMLMap['items'], depth: number): Record<string, unknown> {
    const members = pairs.map(
      ({ key, value }) => [isScalar(key) ? String(key.source) : '', this.build(value, depth)] as const,
    );
    // `<<` merges other mappings into this one, whose own keys win.
    const merged = members.flatMap(([key, value]) => (key === '<<' ? [value].flat().filter(isRecord).reverse() : []));
    return Object.fromEntries([...merged.flatMap(Object.entries), ...members.filter(([key]) => key !== '<<')]);
  }

  #linesAbove(node: unknown): number {
    return this.lineCounter.linePos((node as Node | null)?.range?.[0] ?? 0).line - 1;
  }
}
