// How a vendor's API says that its list goes on.
import { isRecord } from '../common/json.js';
import type { Problem } from './entry.js';

const NEXT = /^(?:next(?:_?(?:page|link|cursor))?(?:_?(?:url|uri|token))?|@odata\.nextlink)$/i;
const ENVELOPES = /^_?(?:links|paging|pagination|meta|data)$/i;
const MAX_DEPTH = 2;

/** A parser emits it after the proxies of a page. It is no line of the list. */
export const NEXT_PAGE: Problem = {
  cause: "the list names a next page, which was not read. Give the list's URL, and every page is fetched",
  cutShort: true,
};

/** The link to the next page. It is `true` if the JSON says that there is one, but gives only a number or a cursor. */
export function nextPageIn(value: unknown, depth = 0): string | true | undefined {
  if (!isRecord(value)) return undefined;
  const found = Object.entries(value).map(([key, inner]) => {
    if (!NEXT.test(key)) return depth < MAX_DEPTH && ENVELOPES.test(key) ? nextPageIn(inner, depth + 1) : undefined;
    const target = isRecord(inner) ? (inner.href ?? inner.url) : inner;
    if (typeof target === 'string' && /^(?:https?:\/\/|\.{0,2}\/|[\w./-]*\?\w)/i.test(target)) return target;
    return target && target !== '0' ? true : undefined;
  });
  return found.find((next) => typeof next === 'string') ?? found.find(Boolean);
}

/** The target of `rel="next"` in a Link header. */
export function nextLinkIn(header: string | null): string | undefined {
  for (const [, target, parameters = ''] of (header ?? '').matchAll(/<([^>]*)>((?:[^,"]|"[^"]*")*)/g)) {
    const [, quoted, bare] = /;\s*rel\s*=\s*(?:"([^"]*)"|([^\s;]+))/i.exec(parameters) ?? [];
    if ((quoted ?? bare ?? '').toLowerCase().split(/\s+/).includes('next')) return target;
  }
  return undefined;
}
