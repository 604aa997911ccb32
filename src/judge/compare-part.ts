import type { HttpResponse } from '../net/facts.js';
import { isMadeByProxy, isVendorsCode } from '../net/gateway-errors.js';
import { statesItsEnd } from '../net/http.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Scrub } from '../proxy/scrub.js';
import { ACTIVE_CONTENT } from './active-content.js';
import type { Baseline, Part } from './baseline.js';
import { compareHeaders } from './compare-headers.js';
import { bodyDifferences, type Asked, type Comparison, type Difference } from './comparison.js';
import { EXIT_HEADER } from './signature.js';
import { describeDifference, quoted } from './text-diff.js';

/** In place of a site's own error page, a form or a mere link is a hijack too. */
const LEADS_ELSEWHERE = new RegExp(`${ACTIVE_CONTENT.source}|<form\\b|\\b(href|src|action)=["']?(https?:)?//`, 'i');
/** A page that holds this much of the start of the judge's is made from it. */
const OPENING_BYTES = 200;

/** Compares a file with the one that a direct request got: its status, its body and its headers. */
export function comparePart(response: HttpResponse, baseline: Baseline, { asked, request, scrub }: Asked): Comparison {
  const { status, headers, body } = response;
  const part = baseline.parts.get(asked);
  if (status !== (part?.status ?? request.expectedStatus ?? 200)) {
    const thirdParty = baseline.fronted || undefined;
    return { match: 'error', differences: part && [{ ...otherPage(response, ACTIVE_CONTENT, scrub), thirdParty }] };
  }
  if (part && status >= 400 && isAnothersPage(response, part))
    return { match: 'error', differences: [otherPage(response, LEADS_ELSEWHERE, scrub)] };

  const exit = (baseline.ours && canonicalAddress(headers.get(EXIT_HEADER) ?? '')) ?? undefined;
  if (!part) return { match: 'uncompared', exit };
  const differences = compareHeaders(part.headers, headers, baseline, asked, scrub);
  if (body.equals(part.body)) return { match: 'compared', differences, exit };

  const [expected, text] = [part.body.toString('latin1'), body.toString('latin1')];
  const inBody = describeDifference(expected, text, scrub);
  if (expected.startsWith(text)) {
    const looksMeant = statesItsEnd(response) && (text === '' || expected.slice(text.length).trim() === '');
    return { match: 'cut', differences: looksMeant ? [{ kind: 'shortened', text: inBody.join('; ') }] : undefined };
  }
  // Masking a password can make two different texts look alike.
  return {
    match: 'compared',
    differences: [...bodyDifferences(inBody.length > 0 ? inBody : ['changed its text']), ...differences],
  };
}

/** A gateway's error page may have the same status as the judge's. Only the judge's has its headers and text. */
function isAnothersPage({ headers, body }: HttpResponse, part: Part): boolean {
  const opening = part.body.subarray(0, Math.min(OPENING_BYTES, body.length));
  return !headers.has(EXIT_HEADER) && !body.includes(opening);
}

/** An error that a vendor has marked as its own is not passed off as the site's, whatever its page holds. */
function otherPage(response: HttpResponse, harmful: RegExp, scrub: Scrub): Difference {
  const { status, headers, body } = response;
  const page = body.toString('latin1');
  const shown = scrub(headers.get('location') ?? headers.get('refresh') ?? page);
  const setsCookie = harmful === LEADS_ELSEWHERE && headers.has('set-cookie');
  const isActive = /url\s*=/i.test(headers.get('refresh') ?? '') || setsCookie || harmful.test(page);
  return {
    kind: 'status',
    status,
    text: quoted(shown.slice(Math.max(0, shown.search(harmful)))),
    active: (isActive && !isMadeByProxy(response) && !isVendorsCode(status)) || undefined,
  };
}
