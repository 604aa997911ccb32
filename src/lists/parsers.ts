import { detectFormat, type Format } from './detect.js';
import { decodeSubscription } from './documents/base64.js';
import { readIni } from './documents/ini.js';
import { JsonParser } from './documents/json-parser.js';
import { literalToJson } from './documents/literal.js';
import { splitAtFences } from './documents/markdown.js';
import { readPac } from './documents/pac.js';
import { readSurge } from './documents/surge.js';
import { isProse, type Emit, type ListParser } from './entry.js';
import { LIMITS, ListError, megabytes } from './limits.js';
import type { GivenColumns } from './syntax/given-columns.js';
import { TextParser } from './syntax/text-parser.js';

/** The parser for a format. A library is loaded only when a list needs it. */
export async function createParser(format: Format, emit: Emit, given?: GivenColumns): Promise<ListParser> {
  const whole = (read: (text: string) => void | Promise<void>, limit?: number) => wholeText(format, read, limit);
  switch (format) {
    case 'text':
    case 'JSON Lines':
      return new TextParser(emit, given);
    case 'JSON':
      return new JsonParser(emit, given);
    case 'a web page':
      return new (await import('./documents/html-parser.js')).HtmlParser(emit, given);
    case 'XML': {
      const { readXml } = await import('./documents/xml.js');
      return whole((text) => readXml(text, emit, given));
    }
    case 'YAML': {
      const { readYaml } = await import('./documents/yaml.js');
      return whole((text) => readYaml(text, emit, given), LIMITS.yamlLength);
    }
    case 'an INI or TOML file':
      return whole((text) => readIni(text, emit));
    case 'a PAC script':
      return whole((text) => readPac(text, emit));
    case 'a Surge configuration':
      return whole((text) => readSurge(text, emit));
    case 'a Python or JavaScript literal':
      return whole((text) => feed(new JsonParser(emit, given), literalToJson(text)));
    case 'a base64 subscription':
      return whole((text) => readInner(decodeSubscription(text), emit, given));
    case 'Markdown':
      return whole((text) => readMarkdown(text, emit, given));
  }
}

/** Each fenced block is a list in a format of its own. The text around the blocks may be prose without being reported. */
async function readMarkdown(text: string, emit: Emit, given?: GivenColumns): Promise<void> {
  for (const { content, linesAbove, isFenced } of splitAtFences(text)) {
    const emitInPlace: Emit = (entry, line) => {
      if (isFenced || !isProse(entry)) emit(entry, linesAbove + line);
    };
    await (isFenced ? readInner(content, emitInPlace, given) : feed(new TextParser(emitInPlace, given), content));
  }
}

/** Reads a list that another one wraps. Fences count only once, so that they cannot nest without end. */
async function readInner(text: string, emit: Emit, given?: GivenColumns): Promise<void> {
  const format = detectFormat(text, true) ?? 'text';
  await feed(await createParser(format === 'Markdown' ? 'text' : format, emit, given), text);
}

async function feed(parser: ListParser, text: string): Promise<void> {
  parser.write(text);
  await parser.end();
}

function wholeText(
  format: Format,
  read: (text: string) => void | Promise<void>,
  limit: number = LIMITS.documentLength,
): ListParser {
  let text = '';
  return {
    write(piece) {
      text += piece;
      if (text.length <= limit) return;
      throw new ListError(`it is ${format}, and larger than ${megabytes(limit)}: split it, or save it as CSV`);
    },
    end: () => read(text),
  };
}
