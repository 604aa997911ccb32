// What a vendor's API says in place of a list, such as that our address is not allowed.
import { isRecord } from '../common/json.js';
import { clip, printable } from '../common/text.js';
import { MASK } from '../proxy/proxy.js';

const MESSAGE_KEY = /^(?:(?:err(?:or)?_?)?(?:msg|messages?|description)|err(?:ors?)?|details?|reason)$/i;
const ALL_IS_WELL = /^(?:ok|success\w*|done|none|0|(?:操作|请求|获取)?成功)[.!]?$/i;
/** A message may repeat the key or the login that it refuses. */
const MAY_BE_SECRET =
  /\S*[:=]\S+@\S*|(?<=\w=)\S+|(?<=(?:key|token|password|secret)["']?:\s?)\S+|(?=[\w-]*\d)(?=[\w-]*[a-z])[\w-]{8,}|[\w-]{24,}/gi;
const MAX_LENGTH = 200;
const MAX_DEPTH = 3;

/** The message as a cause that is safe to show. Undefined if the reply has none, or reports a success. */
export function messageIn(reply: unknown): string | undefined {
  if (!isRecord(reply) || reply.success === true) return undefined;
  const text = textIn(reply, MAX_DEPTH)?.trim();
  if (!text || ALL_IS_WELL.test(text)) return undefined;
  return `the reply says "${printable(clip(text.slice(0, 2 * MAX_LENGTH).replace(MAY_BE_SECRET, MASK), MAX_LENGTH))}"`;
}

function textIn(value: unknown, depth: number): string | undefined {
  if (typeof value === 'string') return value || undefined;
  if (depth === 0) return undefined;
  if (Array.isArray(value)) return textIn(value[0], depth - 1);
  const named = isRecord(value) ? Object.entries(value).filter(([key]) => MESSAGE_KEY.test(key)) : [];
  // Beside a message, `error` is often a mere code.
  const texts = named.flatMap(([, inner]) => textIn(inner, depth - 1) ?? []);
  return texts.sort((a, b) => b.length - a.length)[0];
}
