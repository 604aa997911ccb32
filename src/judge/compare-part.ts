import type { HttpResponse } from '../net/facts.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Scrub } from '../proxy/scrub.js';
import { ACTIVE_CONTENT } from './active-content.js';
import type { Baseline } from './baseline.js';
import { compareHeaders } from './compare-headers.js';
import { bodyDifferences, type Asked, type Comparison, type Difference } from './comparison.js';
import { EXIT_HEADER } from './signature.js';
import { describeDifference, quoted } from './text-diff.js';

/** Compares a file with the one that a direct request got: its status, its body and its headers. */
export function comparePart(response: HttpResponse, baseline: Baseline, { asked, request, scrub }: Asked): Comparison {
  const { status, headers, body } = response;
  const part = baseline.parts.get(asked);
  if (status !== (part?.status ?? request.expectedStatus ?? 200))
    return { match: 'error', differences: part && [otherStatus(response, baseline, scrub)] };

  const exit = (baseline.ours && canonicalAddress(headers.get(EXIT_HEADER) ?? '')) ?? undefined;
  if (!part) return { match: 'uncompared', exit };
  const differences = compareHeaders(part.headers, headers, baseline, asked, scrub);
  if (body.equals(part.body)) return { match: 'compared', differences, exit };

  const [expected, text] = [part.body.toString('latin1'), body.toString('latin1')];
  if (text !== '' && expected.startsWith(text) && expected.slice(text.length).trim() !== '') return { match: 'cut' };
  const inBody = describeDifference(expected, text, scrub);
  // Masking a password can make two different texts look alike.
  return {
    match: 'compared',
    differences: [...bodyDifferences(inBody.length > 0 ? inBody : ['changed its text']), ...differences],
  };
}

function otherStatus({ status, headers, body }: HttpResponse, { fronted }: Baseline, scrub: Scrub): Difference {
  const page = body.toString('latin1');
  const shown = scrub(headers.get('location') ?? headers.get('refresh') ?? page);
  return {
    kind: 'status',
    status,
    text: quoted(shown.slice(Math.max(0, shown.search(ACTIVE_CONTENT)))),
    active: /url\s*=/i.test(headers.get('refresh') ?? '') || ACTIVE_CONTENT.test(page) || undefined,
    thirdParty: fronted || undefined,
  };
}
