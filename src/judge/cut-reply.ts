// A body that ends when the connection does, or that a gateway has framed anew, shows in no other way that it was cut.
import { canonicalAddress } from '../proxy/addresses.js';
import { azenvShape, type Reading } from './read-reply.js';

/** Whether this text is only the start of a reply like the direct one. With a stated length, missing white space was removed. */
export function isStartOfReply(text: string, reading: Reading | null, direct: Reading, hasLength: boolean): boolean {
  if (reading?.kind === direct.kind && lacksOnlyItsLastSpace(reading, direct)) return !hasLength;
  if (text.trim() === '') return true;
  switch (direct.kind) {
    case 'json':
      return !reading && isUnfinishedJson(text);
    case 'text':
      return /^[\da-f:.]{1,45}$/i.test(text) && !canonicalAddress(text);
    case 'trace':
      return isUnfinishedTrace(text, direct);
    case 'azenv':
      return isUnfinishedPage(text, direct);
  }
}

function lacksOnlyItsLastSpace({ kind, shape }: Reading, direct: Reading): boolean {
  const parts = (one: string) => /^(.*) (\d+)$/s.exec(one)?.slice(1) ?? [];
  const [[rest, margin], [usualRest, usualMargin]] = [parts(shape), parts(direct.shape)];
  return (kind === 'json' || kind === 'text') && rest === usualRest && Number(margin) < Number(usualMargin);
}

function isUnfinishedJson(text: string): boolean {
  const unquoted = text.replace(/"(?:[^"\\]|\\.)*(?:"|\\?$)/gs, '');
  return /^\s*\{[\s\w{}[\]:,.-]*$/.test(unquoted) && unquoted.split('{').length > unquoted.split('}').length;
}

function isUnfinishedTrace(text: string, { fields }: Reading): boolean {
  const names = (lines: string) => lines.replace(/=[^\n<]*/g, '');
  const usual = `${Object.keys(fields).join('\n')}\n`;
  return usual.startsWith(names(text)) && names(text) !== usual;
}

function isUnfinishedPage(text: string, direct: Reading): boolean {
  // The cut may fall inside a variable's name, an address or a line break.
  const shape = azenvShape(text.replace(/(\b[A-Z][A-Z\d_]{0,80}( =?)?|<b?r? ?\/?|[\d.]{1,15})$/, ''));
  return shape.length < direct.shape.length && direct.shape.startsWith(shape);
}
