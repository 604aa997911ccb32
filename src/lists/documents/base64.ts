const COMMENT_LINE = /^[^\S\n]*#.*$/gm;
const SAMPLE_LENGTH = 4000;

/** Whether the start of a list is base64 for text that has addresses in it. */
export function looksLikeBase64(text: string): boolean {
  const sample = text.slice(0, SAMPLE_LENGTH).replace(COMMENT_LINE, '').trim();
  if (!/^[\w+/-]{12}[\w+/=\s-]*$/.test(sample)) return false;
  // The sample may end in the middle of a character.
  const decoded = decodeSubscription(sample).slice(0, -2);
  return decoded.includes(':') && !/\ufffd|(?!\s)\p{Cc}/u.test(decoded);
}

/** A subscription is a list in base64: as one block, wrapped or not, or with each line encoded by itself. */
export function decodeSubscription(text: string): string {
  const lines = text.replace(COMMENT_LINE, '').match(/\S+/g) ?? [];
  const width = lines[0]?.length ?? 0;
  const isEvenlyWrapped = lines.slice(0, -1).every((line) => line.length === width && !line.endsWith('='));
  const joined = decode(lines.join(''));
  // Lines that were encoded one by one can have equal lengths too, but each of them is then a whole address.
  const isOneBlock = isEvenlyWrapped && (joined.includes('\n') || !lines.every((line) => /:\d/.test(decode(line))));
  return isOneBlock ? joined : lines.map(decode).join('\n');
}

function decode(text: string): string {
  return Buffer.from(text, 'base64').toString().replace(/\r\n?/g, '\n');
}
