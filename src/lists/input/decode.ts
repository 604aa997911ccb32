import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { ListError } from '../limits.js';
import { peek } from './unpack.js';

const NOT_TEXT: [signature: RegExp, cause: string][] = [
  [/^d0cf11e0/, 'it is an old or encrypted Office file, such as .xls: save it as .xlsx or CSV, with no password'],
  [/^7b5c7274/, 'it is an RTF document: save it as plain text'],
  [/^(?:89504e47|ffd8ff|47494638)/, 'it is an image: a list must be text'],
  [/^25504446/, 'it is a PDF: save the list as plain text'],
  [/^(?:fd377a58|28b52ffd|425a683|377abcaf|52617221)/, 'it is packed, but not with gzip: unpack it first'],
  [/^(?:fffe0000|0000feff)/, 'it is UTF-32 text: save it as UTF-8'],
];
const NON_LATIN = /^(?:windows-125[1356]|KOI8-R|Shift_JIS|EUC-JP|EUC-KR|GB18030|Big5)$/;
const MIN_CONFIDENCE = 30;
const MAX_HELD_BYTES = 64 * 1024;

/** Turns bytes into text, whatever their encoding, with every line ending in `\n`. */
export async function* decode(bytes: AsyncGenerator<Buffer>): AsyncGenerator<string> {
  const { head, chunks } = await peek(bytes, 4);
  const signature = head.toString('hex', 0, 4);
  const refusal = NOT_TEXT.find(([pattern]) => pattern.test(signature));
  if (refusal) throw new ListError(refusal[1]);

  const wide = utf16Kind(signature);
  let previous = '';
  for await (const text of wide ? decodeUtf16(chunks, wide) : decodeNarrow(chunks)) {
    if (text === '') continue;
    const repeatsBreak = previous.endsWith('\r') && text.startsWith('\n');
    const startsWithMark = previous === '' && text.startsWith('\ufeff');
    previous = text;
    yield (repeatsBreak || startsWithMark ? text.slice(1) : text).replace(/\r\n?/g, '\n');
  }
}

/** By its byte-order mark, or else by the zero half of an ASCII character. */
function utf16Kind(signature: string): string | null {
  if (/^(?:fffe|(?!00)..00)/.test(signature)) return 'utf-16le';
  return /^(?:feff|00(?!00)..)/.test(signature) ? 'utf-16be' : null;
}

async function* decodeUtf16(chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encoding);
  for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true });
  yield decoder.decode();
}

/** Each line is UTF-8 if it can be, and else in the code page that the first such lines suggest. */
async function* decodeNarrow(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let legacy: TextDecoder | null = null;
  for await (const chunk of wholeLines(chunks)) {
    legacy ??= declaredCodePage(chunk);
    if (isUtf8(chunk)) {
      yield chunk.toString();
      continue;
    }
    const lines = chunk.toString('latin1').split(/(?<=[\r\n])/);
    legacy ??= await guessCodePage(lines.filter((line) => !isMostlyUtf8(line)).join(''));
    yield lines.map((line) => decodeLine(line, legacy)).join('');
  }
}

/** An XML file may name its code page, which beats any guess. */
function declaredCodePage(chunk: Buffer): TextDecoder | null {
  const name = /^<\?xml[^>]*encoding=["']((?!utf)[\w-]+)/i.exec(chunk.toString('latin1', 0, 100))?.[1];
  try {
    return name === undefined ? null : new TextDecoder(name);
  } catch {
    return null;
  }
}

/** Where the code page is unknown, its letters become U+FFFD, which no host or login may hold. */
function decodeLine(bytes: string, legacy: TextDecoder | null): string {
  const buffer = Buffer.from(bytes, 'latin1');
  if (isMostlyUtf8(bytes)) return buffer.toString();
  // Without `stream`, Node 20 reads windows-1252 as Latin-1.
  return legacy?.decode(buffer, { stream: true }) ?? bytes.replace(/[\x80-\xff]/g, '\ufffd');
}

/** One stray byte among several good characters does not make a line another encoding. */
function isMostlyUtf8(bytes: string): boolean {
  const text = Buffer.from(bytes, 'latin1').toString();
  const stray = text.split('\ufffd').length - 1;
  return stray === 0 || (stray === 1 && bytes.length - text.length >= 2);
}

/** Cuts after a line break or, in a very long line, before a character. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer = Buffer.alloc(0);
  for await (const chunk of chunks) {
    const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    let cut = Math.max(bytes.lastIndexOf(0x0a), bytes.lastIndexOf(0x0d)) + 1;
    if (bytes.length - cut > MAX_HELD_BYTES) {
      cut = bytes.length - 1;
      while (cut > bytes.length - 4 && (bytes.readUint8(cut) & 0xc0) === 0x80) cut--;
    }
    held = bytes.subarray(cut);
    yield bytes.subarray(0, cut);
  }
  yield held;
}

/** Latin scripts have an accent here and there, too few to tell their code pages apart. Other scripts come in runs. */
async function guessCodePage(bytes: string): Promise<TextDecoder | null> {
  const words = bytes.match(/[\x80-\xff][\x40-\x7e\x80-\xff]*/g) ?? [];
  if (words.length === 0) return null;
  if (!words.some((word) => /[\x80-\xff]{4}|(?:[\x81-\x83].){2}/.test(word))) return new TextDecoder('windows-1252');

  const { analyse } = await import('chardet');
  const guess = analyse(Buffer.from(` ${words.join(' ')} `, 'latin1')).find(({ name }) => NON_LATIN.test(name));
  return guess && guess.confidence >= MIN_CONFIDENCE ? new TextDecoder(guess.name) : null;
}
