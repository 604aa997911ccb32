import { Parser } from 'htmlparser2';
import type { Emit } from '../entry.js';
import { LIMITS, ListError, TOO_DEEP } from '../limits.js';
import { fieldNamed } from '../syntax/column-names.js';
import type { GivenColumns } from '../syntax/given-columns.js';
import { isWholeProxy } from '../syntax/row.js';
import { createRowReader } from '../syntax/table.js';
import { trim } from '../syntax/words.js';
import { LineFinder } from './line-finder.js';
import { readTree } from './tree.js';

interface Element {
  name: string;
  attributes: Record<string, string>;
  text: string;
  line: number;
  children: Map<string, { values: unknown[]; lines: number[] }>;
}

/** Elements whose `name` or `key` attribute says which field they are. */
const GENERIC = /^(?:field|property|entry|param|column|col|setting|string|int|add)$/i;

/** Reads the proxies of an XML file, whether its fields are elements or attributes. Nothing outside it is fetched. */
export function readXml(text: string, emit: Emit, given?: GivenColumns): void {
  const itemLines = new Map<unknown[], number[]>();
  const root = parse(text, itemLines);
  const linesOf = (items: unknown[]) => itemLines.get(items);
  for (const entry of readTree(root, { line: 1, readCells: createRowReader(given), given, linesOf })) {
    emit(entry, 1 + (entry.linesDown ?? 0));
  }
}

/** The name of an element or attribute without its namespace prefix. */
export function localName(name: string): string {
  return name.slice(name.indexOf(':') + 1);
}

function parse(text: string, itemLines: Map<unknown[], number[]>): unknown {
  if (text.includes('<!ENTITY')) throw new ListError('the XML defines entities, which are not read: write them out');
  const lines = new LineFinder();
  lines.add(text);
  const document: Element = { name: '', attributes: {}, text: '', line: 1, children: new Map() };
  const open: Element[] = [];
  const parser: Parser = new Parser(
    {
      onopentag(name, attributes) {
        const line = lines.at(parser.startIndex);
        if (open.length >= LIMITS.depth) throw new ListError(TOO_DEEP, line);
        open.push({ name: localName(name), attributes, text: '', line, children: new Map() });
      },
      ontext(piece) {
        (open.at(-1) ?? document).text += piece;
      },
      onclosetag(_, isImplied) {
        const element = open.pop();
        if (!element) return;
        // The parser forgives a missing end tag, but a password that was cut short must not pass.
        if (isImplied && !text.startsWith('/>', parser.endIndex - 1)) {
          throw new ListError('it is not valid XML: this element is never closed', element.line);
        }
        addChild(open.at(-1) ?? document, element, itemLines);
      },
    },
    { xmlMode: true },
  );
  parser.end(text);
  return valueOf(document, itemLines);
}

function addChild(parent: Element, element: Element, itemLines: Map<unknown[], number[]>): void {
  const { name: label, key, value } = element.attributes;
  const field = GENERIC.test(element.name) && element.children.size === 0 ? (label ?? key) : undefined;
  const name = field ?? element.name;
  const siblings = parent.children.get(name) ?? { values: [], lines: [] };
  parent.children.set(name, siblings);
  siblings.values.push(field === undefined ? valueOf(element, itemLines) : (value ?? trim(element.text)));
  siblings.lines.push(element.line - 1);
}

function valueOf(element: Element, itemLines: Map<unknown[], number[]>): unknown {
  const text = trim(element.text);
  const attributes = Object.entries(element.attributes)
    .filter(([name]) => !/^(?:xmlns|xsi:|xml:)/.test(name))
    .map(([name, value]) => [localName(name), value] as const);
  if (element.children.size === 0) {
    const field = fieldNamed(element.name);
    const hasPort = text.includes(':') || attributes.some(([name]) => fieldNamed(name) === 'port');
    const isAddress = field === undefined || field === 'proxy' || (field === 'host' && hasPort);
    if (attributes.length === 0 || (text !== '' && !isAddress)) return text;
    if (!isAddress && element.attributes.value !== undefined) return element.attributes.value;
    return Object.fromEntries(text === '' ? attributes : [...attributes, ['proxy', text]]);
  }

  const members = [...element.children].map(([name, { values, lines }]) => {
    itemLines.set(values, lines);
    const [first] = values;
    // A lone element stays an item if it is a record or a whole proxy, so that a message about it has its line.
    const isItem = typeof first === 'string' ? !fieldNamed(name) && isWholeProxy(first.split(/\s/, 1)[0]) : false;
    return [
      name,
      values.length > 1 || isItem || (/prox/i.test(name) && isProxyRecord(first)) ? values : first,
    ] as const;
  });
  return Object.fromEntries([...attributes, ...members]);
}

function isProxyRecord(value: unknown): boolean {
  return typeof value === 'object' && Object.keys(value ?? {}).some((key) => fieldNamed(key) === 'host');
}
