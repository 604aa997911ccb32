import type { HttpResponse } from '../net/facts.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Baseline } from './baseline.js';
import type { Asked, Comparison } from './comparison.js';
import { describeDifference, quoted } from './difference.js';
import { headerChanges } from './reply-headers.js';
import { EXIT_HEADER } from './signature.js';

/** With any other status, something stands in for the file. */
const REFUSALS = [400, 401, 402, 403, 405, 406, 407, 408, 413, 415, 429, 451, 453];
const ACTIVE_TAG = /<(script|i?frame|object|embed)|http-equiv=["']?refresh/;
/** Handlers that run unasked count anywhere, since a quoted `>` can hide where a tag ends. The rest count inside a tag. */
const SCRIPT_IN_ATTRIBUTE = /\bon(load|error)\s*=|<[^<>]*[\s/"'](on[a-z]{3,}\s*=|href=["']?javascript:)/;
const ACTIVE_CONTENT = new RegExp(`${ACTIVE_TAG.source}|${SCRIPT_IN_ATTRIBUTE.source}`, 'i');

/** Compares a file with the one that a direct request got: its status, its body, and the headers that matter. */
export function comparePart(
  { status, headers, body }: HttpResponse,
  baseline: Baseline,
  { asked, request, scrub }: Asked,
): Comparison {
  const part = baseline.parts.get(asked);
  const text = body.toString('latin1');
  if (status !== (part?.status ?? request.expectedStatus ?? 200)) {
    // A CDN challenges some callers with a script of its own.
    const leadsAway = /url\s*=/i.test(headers.get('refresh') ?? '');
    const isPlain = baseline.fronted || !(leadsAway || ACTIVE_CONTENT.test(text));
    if (!part || ((REFUSALS.includes(status) || status >= 500) && isPlain)) return { match: 'error' };
    const shown = quoted(fromActiveContent(scrub(headers.get('location') ?? headers.get('refresh') ?? text)));
    return { match: 'changed', changes: [`replaced it with HTTP ${status}: ${shown}`] };
  }

  const exit = (baseline.ours && canonicalAddress(headers.get(EXIT_HEADER) ?? '')) ?? undefined;
  if (!part) return { match: 'uncompared', exit };
  const changes = headerChanges(part.headers, headers, baseline.fronted, scrub);
  if (!body.equals(part.body)) {
    const expected = part.body.toString('latin1');
    if (text !== '' && expected.startsWith(text) && expected.slice(text.length).trim() !== '') return { match: 'cut' };
    changes.unshift(...describeDifference(expected, text, scrub));
    return { match: 'changed', changes };
  }
  return changes.length > 0 ? { match: 'changed', changes } : { match: 'same', exit };
}

function fromActiveContent(text: string): string {
  return text.slice(Math.max(0, text.search(ACTIVE_CONTENT)));
}
