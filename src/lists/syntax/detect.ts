import type { Emit, ListParser } from '../entry.js';
import { JsonParser } from './json-parser.js';
import { parseLeniently, startsLikeJson } from './json-value.js';
import { TextParser } from './text-parser.js';

const HTML = /^<(?:[!?]|(?:html|head|body|meta|title|table|thead|tbody|tr|div|span|pre|p|h\d|ul|ol|textarea)[\s>])/i;
const ENOUGH = 64 * 1024;

/** The parser for a list that starts with `head`, or null if it takes more text to tell. */
export async function parserFor(head: string, isWhole: boolean, emit: Emit): Promise<ListParser | null> {
  const start = head.search(/(?:^|\n)[^\S\n]*(?![#;]|\/\/ )\S/);
  const text = start < 0 ? '' : head.slice(start).trimStart();
  const [first = '', second] = text.split('\n', 2);
  const canWait = !isWhole && head.length < ENOUGH;
  if (second === undefined && canWait) return null;

  if (HTML.test(text)) {
    const { HtmlParser } = await import('./html-parser.js');
    return new HtmlParser(emit);
  }
  if (!startsLikeJson(first)) return new TextParser(emit);
  if (second === undefined) return new JsonParser(emit);

  // JSON Lines has a whole value on its first line or, if that one is broken, starts another on the second.
  if (parseLeniently(first)) return new TextParser(emit);
  if (text.length === first.length + 1 && canWait) return null;
  const isLines = first.startsWith('{') && !first.includes('[') && second.startsWith('{');
  return isLines ? new TextParser(emit) : new JsonParser(emit);
}
