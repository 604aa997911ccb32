// Turns how a request ended into an observation's `end`: compared with the baseline, with no password, and small.
import { clip } from '../common/text.js';
import { ACTIVE_CONTENT } from '../judge/active-content.js';
import type { Baseline } from '../judge/baseline.js';
import { compare } from '../judge/compare.js';
import type { Asked, Comparison, Difference } from '../judge/comparison.js';
import { REPLY } from '../judge/request.js';
import { NetError, type Failure, type HttpResponse } from '../net/facts.js';
import { explanationsIn, isMadeByProxy, meaningOf, namesACause } from '../net/gateway-errors.js';
import { codingsOf, statesItsEnd, waitAskedBy } from '../net/http.js';
import { loginSchemesIn } from '../net/login.js';
import { holdsAddress } from '../proxy/address-spellings.js';
import { addressesIn } from '../proxy/addresses.js';
import type { Proxy } from '../proxy/proxy.js';
import { scrubberFor, type Scrub } from '../proxy/scrub.js';
import type { Observation, Response } from './record.js';
import { isHarmful, isTampered } from './tampering.js';

/** What it takes to write down a response to one proxy's request. */
export interface Observer {
  scrub: Scrub;
  /** Null if none was sent. */
  login: Pick<Proxy, 'user' | 'pass'> | null;
}

const MAX_WORDS = 200;
const MAX_REFUSAL = 300;
const MAX_HEADERS = 24;
const MAX_DIFFERENCES = 8;
const MAX_NAME = 60;
/** A shorter password may stand in a header by chance. */
const MIN_TELLING_PASSWORD = 6;
const MARKUP = /<(style|script)\b[^]*?(<\/\1>|$)|<[^<>]*>/gi;

export function observerOf(proxy: Proxy, withoutLogin = false): Observer {
  const hasLogin = !withoutLogin && (proxy.user !== null || proxy.pass !== null);
  // Most requests fail with no text to scrub.
  let scrub: Scrub | undefined;
  return { scrub: (text) => (scrub ??= scrubberFor(proxy))(text), login: hasLogin ? proxy : null };
}

export function endOf(end: HttpResponse | Failure, baseline: Baseline, asked: Asked & Observer): Observation['end'] {
  if (end.kind !== 'response') return failureEnd(end, asked);
  const { added, altered, differences, ...comparison } = compare(end, baseline, asked);
  const facts: Comparison = { ...comparison, differences: shortened(differences) };
  if (facts.match === 'error' || facts.match === 'foreign') return { ...refusalEnd(end, asked, baseline), ...facts };
  if (!added || !altered) return { kind: 'response', status: end.status, ...facts };

  const loginIn = Object.entries(added).find(([, value]) => holdsLogin(value, asked.login))?.[0];
  return {
    kind: 'response',
    status: end.status,
    ...facts,
    added: scrubbed(added, asked),
    altered: scrubbed(altered, asked),
    loginIn: loginIn && clip(asked.scrub(loginIn), MAX_NAME),
  };
}

/**
 * A response that broke off still counts if it differs from the judge's already, or if it is whole: some proxies
 * end a body of no stated length with a reset. Any other error is thrown on.
 */
export function salvagedFrom(error: unknown, baseline: Baseline, asked: Asked): HttpResponse {
  if (!(error instanceof NetError) || !error.partial || codingsOf(error.partial).length > 0) throw error;
  const { partial, failure } = error;
  const part = baseline.parts.get(asked.asked);
  if (part && !part.body.subarray(0, partial.body.length).equals(partial.body)) return partial;
  const hasScript = (text: string) => ACTIVE_CONTENT.test(text);
  if (asked.asked === REPLY && hasScript(partial.body.toString()) && !hasScript(baseline.reading.shape)) return partial;
  // A bare address that lost its last digit would still look whole.
  const showsItsEnd = part !== undefined || baseline.reading.kind !== 'text';
  if (failure.kind !== 'closed' || statesItsEnd(partial) || !showsItsEnd) throw error;
  const comparison = compare(partial, baseline, asked);
  if (comparison.match === 'compared' && !isTampered(comparison)) return partial;
  throw error;
}

export function failureEnd(end: Failure, context: Observer): Observation['end'] {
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

/** `baseline` is the judge's, if the response may have come from there. */
export function refusalEnd(response: HttpResponse, { scrub, login }: Observer, baseline?: Baseline): Response {
  const { status, headers } = response;
  const words = wordsOf(response, scrub);
  // tinyproxy answers a wrong login with 401.
  const wantsLogin = status === 407 || (status === 401 && (login !== null || headers.has('proxy-authenticate')));
  return {
    kind: 'response',
    status,
    match: 'error',
    words,
    meaning: meaningOf(response, words),
    byProxy: (baseline && status >= 400 && isNotTheJudges(response, baseline)) || undefined,
    retryAfterMs: status === 429 || status === 503 ? waitAskedBy(response) : undefined,
    loginSchemes: wantsLogin ? loginSchemesIn(headers).map(scrub) : undefined,
  };
}

/** Our judge turns no caller away. A CDN before a judge may write `Proxy-Status` too. */
function isNotTheJudges(response: HttpResponse, { ours, fronted, headers }: Baseline): boolean {
  return (ours !== null && !fronted) || (isMadeByProxy(response) && !headers.has('proxy-status'));
}

function wordsOf(response: HttpResponse, scrub: Scrub): string {
  const { statusText, body } = response;
  const explained = explanationsIn(response).map(scrub);
  const page = scrub(body.toString());
  const whole = page.slice(0, 16_384).replace(MARKUP, ' ').replace(/\s+/g, ' ');
  // An HTML page says the most in its title, unless a sentence below names the cause.
  const cause = whole.split(/(?<=[.!]) /).find(namesACause);
  const text = cause ?? /<title[^>]{0,80}>([^<]+)/i.exec(page)?.[1] ?? whole;
  const pieces = [scrub(statusText), ...explained, text].map((piece) => piece.replace(/[\s\p{Cc}]+/gu, ' ').trim());
  const distinct = pieces.filter(
    (piece, at) => piece !== '' && (at === 0 || piece.replace(/^\d{3} /, '') !== pieces[0]),
  );
  return clip(distinct.join('; '), MAX_REFUSAL);
}

/** If there are too many differences, the harmful ones are kept. */
function shortened(differences: Difference[] = []): Difference[] | undefined {
  if (differences.length === 0) return undefined;
  const kept = differences.toSorted((a, b) => Number(isHarmful(b)) - Number(isHarmful(a))).slice(0, MAX_DIFFERENCES);
  return kept.map((one) => {
    if (!('name' in one)) return one;
    const name = clip(one.name, MAX_NAME);
    if (one.kind === 'field') return { ...one, name };
    return { ...one, name, was: one.was && clip(one.was, MAX_WORDS), now: one.now && clip(one.now, MAX_WORDS) };
  });
}

/** Whether a header gives the login away: as it is sent for Basic or Digest, or spelt out. */
function holdsLogin(value: string, login: Observer['login']): boolean {
  if (!login) return false;
  const [user, pass] = [login.user ?? '', login.pass ?? ''];
  const pair = `${user}:${pass}`;
  const decoded = (value.match(/[\w+/]{4,}/g) ?? []).map((word) => Buffer.from(word, 'base64').toString());
  return (
    decoded.includes(pair) ||
    (/^digest /i.test(value) && value.includes(`username="${user}"`)) ||
    (pass !== '' && (value === pair || value.includes(`//${pair}@`))) ||
    (pass.length >= MIN_TELLING_PASSWORD && (value === pass || value.includes(pair)))
  );
}

/** If there are too many headers, or one is too long, the parts that may reveal our address are kept. */
function scrubbed(headers: Record<string, string>, { scrub, ownAddresses = [] }: Asked): Record<string, string> {
  const oursIn = (text: string) => ownAddresses.filter((address) => holdsAddress(text, address));
  const short = (text: string, length: number) =>
    text.length > length ? [clip(text, length), ...oursIn(text)].join(' ') : text;
  const rank = ([name, value]: [string, string]) =>
    oursIn(`${name} ${value}`).length > 0 ? 0 : addressesIn(value).length > 0 ? 1 : 2;
  const all = Object.entries(headers);
  const ranked = () => all.map((entry) => ({ entry, rank: rank(entry) })).sort((a, b) => a.rank - b.rank);
  const entries =
    all.length > MAX_HEADERS
      ? ranked()
          .slice(0, MAX_HEADERS)
          .map(({ entry }) => entry)
      : all;
  return Object.fromEntries(
    entries.map(([name, value]) => [
      short(scrub(name), MAX_NAME),
      short(name.endsWith('authorization') ? maskedLogin(value, scrub) : scrub(value), MAX_WORDS),
    ]),
  );
}

/** A login may be anybody's secret. Only the addresses in it are kept, since one may be ours. */
function maskedLogin(value: string, scrub: Scrub): string {
  const basic = Buffer.from(/^basic (.*)/i.exec(value)?.[1] ?? '', 'base64').toString();
  return ['…', ...addressesIn(scrub(`${value} ${basic}`))].join(' ');
}
