// Turns how a request ended into an observation's `end`: compared with the baseline, with no password, and small.
import { clip } from '../common/text.js';
import type { Baseline } from '../judge/baseline.js';
import { compare } from '../judge/compare.js';
import type { Asked } from '../judge/comparison.js';
import { NetError, type Failure, type HttpResponse } from '../net/facts.js';
import { codingsOf, retryAfterMs } from '../net/http.js';
import { loginSchemesIn } from '../net/login.js';
import { addressesIn } from '../proxy/addresses.js';
import type { Scrub } from '../proxy/scrub.js';
import type { Observation, Response } from './record.js';

const MAX_WORDS = 200;
const MAX_HEADERS = 24;
const MARKUP = /<(style|script)\b[^]*?(<\/\1>|$)|<[^<>]*>/gi;
/** Gateways explain a refusal in headers with names such as `X-Squid-Error` and `Proxy-Status`. */
const EXPLAINING_HEADER = /err(or)?\b|reason|message|^proxy-status$|^location$/;

export function endOf(
  end: HttpResponse | Failure,
  baseline: Baseline,
  asked: Asked & { hasLogin: boolean },
): Observation['end'] {
  if (end.kind !== 'response') return failureEnd(end, asked);
  const { added, altered, ...comparison } = compare(end, baseline, asked);
  const { match } = comparison;
  if (match === 'error' || match === 'foreign') return { ...refusalEnd(end, asked), ...comparison };
  const seen = added && altered && { added: scrubbed(added, asked.scrub), altered: scrubbed(altered, asked.scrub) };
  return { kind: 'response', status: end.status, ...comparison, ...seen };
}

/**
 * A response that broke off still counts if it differs from the judge's file already, or if it is whole: some proxies
 * end a body of no stated length with a reset. Any other error is thrown on.
 */
export function salvagedFrom(error: unknown, baseline: Baseline, asked: Asked): HttpResponse {
  if (!(error instanceof NetError) || !error.partial || codingsOf(error.partial).length > 0) throw error;
  const { partial, failure } = error;
  const part = baseline.parts.get(asked.asked);
  if (part && !part.body.subarray(0, partial.body.length).equals(partial.body)) return partial;
  // A bare address that lost its last digit would still look whole.
  const showsItsEnd = part !== undefined || baseline.reading.kind !== 'text';
  const endsByClosing = !partial.headers.has('content-length') && !partial.headers.has('transfer-encoding');
  if (failure.kind === 'closed' && endsByClosing && showsItsEnd && compare(partial, baseline, asked).match === 'same')
    return partial;
  throw error;
}

export function failureEnd(end: Failure, context: { scrub: Scrub; hasLogin: boolean }): Observation['end'] {
  const { scrub } = context;
  if (end.kind === 'other-protocol') return { ...end, text: scrub(end.text).slice(0, 80) };
  if (end.kind === 'bad-certificate') {
    const [subject = null, issuer = null] = [end.subject, end.issuer].map(
      (name) => name && clip(scrub(name), MAX_WORDS),
    );
    return { ...end, subject, issuer };
  }
  if (end.kind !== 'connect-refused') return end;
  return end.response
    ? { ...refusalEnd(end.response, context), kind: end.kind }
    : { kind: end.kind, status: 0, match: 'error' };
}

export function refusalEnd(response: HttpResponse, { scrub, hasLogin }: { scrub: Scrub; hasLogin: boolean }): Response {
  const { status, headers } = response;
  // tinyproxy answers a wrong login with 401.
  const wantsLogin = status === 407 || (status === 401 && (hasLogin || headers.has('proxy-authenticate')));
  return {
    kind: 'response',
    status,
    match: 'error',
    words: wordsOf(response, scrub),
    retryAfterMs: status === 429 || status === 503 ? retryAfterMs(response) : undefined,
    loginSchemes: wantsLogin ? loginSchemesIn(headers).map(scrub) : undefined,
  };
}

function wordsOf({ statusText, headers, body }: HttpResponse, scrub: Scrub): string {
  const explained = [...headers]
    .filter(([name]) => EXPLAINING_HEADER.test(name))
    .map(([name, value]) => scrub(`${name}: ${value}`));
  const page = scrub(body.toString());
  // An HTML page says the most in its title.
  const text = /<title[^>]{0,80}>([^<]+)/i.exec(page)?.[1] ?? page.slice(0, 16_384).replace(MARKUP, ' ');
  const pieces = [scrub(statusText), ...explained, text].map((piece) => piece.replace(/[\s\p{Cc}]+/gu, ' ').trim());
  const distinct = pieces.filter(
    (piece, at) => piece !== '' && (at === 0 || piece.replace(/^\d{3} /, '') !== pieces[0]),
  );
  return clip(distinct.join('; '), MAX_WORDS);
}

function scrubbed(headers: Record<string, string>, scrub: Scrub): Record<string, string> {
  // Of too many, those that may give us away are kept.
  const rank = ([, value]: [string, string]) => Number(addressesIn(value).length === 0);
  const all = Object.entries(headers);
  const entries = all.length > MAX_HEADERS ? all.sort((a, b) => rank(a) - rank(b)).slice(0, MAX_HEADERS) : all;
  return Object.fromEntries(
    entries.map(([name, value]) => [
      scrub(name),
      name.endsWith('authorization') ? maskedLogin(value, scrub) : scrub(value),
    ]),
  );
}

/** A login may be anybody's secret. Only the addresses in it are kept, since one may be ours. */
function maskedLogin(value: string, scrub: Scrub): string {
  const basic = Buffer.from(/^basic (.*)/i.exec(value)?.[1] ?? '', 'base64').toString();
  return ['…', ...addressesIn(scrub(`${value} ${basic}`))].join(' ');
}
