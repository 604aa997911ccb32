import type { Emit, ListParser } from '../entry.js';
import { JsonParser } from './json-parser.js';
import { startsLikeJson } from './json-value.js';
import { TextParser } from './text-parser.js';

const HTML = /^<(?:[!?]|(?:html|head|body|meta|title|table|thead|tbody|tr|div|span|pre|p|h\d|ul|ol|textarea)[\s>])/i;
const ENOUGH = 64 * 1024;

/** The parser for a list that starts with `head`, or null if it takes more text to tell. */
export async function parserFor(head: string, isWhole: boolean, emit: Emit): Promise<ListParser | null> {
  const start = head.search(/^[^\S\n]*(?![#;]|\/\/ )\S/m);
  const text = start < 0 ? '' : head.slice(start).trimStart();
  const [first = '', second] = text.split('\n', 2);
  const canWait = !isWhole && head.length < ENOUGH;
  if (second === undefined && canWait) return null;

  if (HTML.test(text)) {
    const { HtmlParser } = await import('./html-parser.js');
    return new HtmlParser(emit);
  }
  if (!startsLikeJson(first)) return new TextParser(emit);
  if (second === undefined || first.startsWith('[')) return new JsonParser(emit);

  // JSON Lines, even if its first line is broken.
  const lastChar = first.trimEnd().at(-1);
  if (lastChar !== '}' && text.length === first.length + 1 && canWait) return null;
  const isLines = lastChar === '}' ? !/^\s*[,\]}]/.test(second) : lastChar !== '[' && second.startsWith('{');
  return isLines && !first.trimEnd().endsWith('},') ? new TextParser(emit) : new JsonParser(emit);
}
