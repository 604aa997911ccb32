import { isRecord } from '../common/json.js';
import type { HttpResponse } from '../net/facts.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Scrub } from '../proxy/scrub.js';
import { ACTIVE_CONTENT } from './active-content.js';
import { askersIn } from './zone-names.js';
import type { Baseline } from './baseline.js';
import { callerIn, headersSeen } from './caller.js';
import { compareHeaders } from './compare-headers.js';
import { bodyDifferences, type Asked, type Comparison, type Difference } from './comparison.js';
import { isStartOfReply } from './cut-reply.js';
import { ORIGIN_FIELDS, readReply, steadyFieldsIn, type Reading } from './read-reply.js';
import { BAIT_LINK, REPLY } from './request.js';
import { isSigned } from './signature.js';
import { describeDifference, quoted } from './text-diff.js';

const TRACE_CLOCK_SKEW_SECONDS = 60;
const NO_REQUEST: Difference = { kind: 'body', text: 'the reply does not show the request: it is forged' };
const EMPTY: Difference = { kind: 'shortened', text: 'the reply is empty' };
const NOT_FRESH: Difference = { kind: 'nonce', text: "the reply lacks this request's nonce: it is replayed or forged" };

/** Compares a reply with the one that a direct request got. Its values differ each time, and its shape does not. */
export function compareReply({ status, headers, body }: HttpResponse, baseline: Baseline, asked: Asked): Comparison {
  if (status !== 200) return { match: status < 400 ? 'foreign' : 'error' };
  const { reading: direct } = baseline;
  const text = body.toString();
  const reading = readReply(text);
  const hasLength = headers.has('content-length');
  if (isStartOfReply(text, reading, direct, hasLength))
    return { match: 'cut', differences: hasLength && text.trim() === '' ? [EMPTY] : undefined };
  if (reading?.kind !== direct.kind)
    return holdsReply(text, direct) ? reshaped(text, reading, direct, asked.scrub) : { match: 'foreign' };

  const sameShape = !baseline.steady || reading.shape === direct.shape || lacksOneScript(reading, direct);
  const fault = faultOf(text, reading, baseline, asked.request, asked.scrub);
  if (!sameShape && !holdsReply(text, direct)) return { match: 'foreign' };
  if (fault === NOT_FRESH && !sameShape && (reading.headers === null || direct.headers === null))
    return { match: 'foreign' };
  if (!sameShape && isEcho(reading, baseline, asked)) return { match: 'foreign' };
  if (!sameShape && !hasOtherFields(reading, direct)) return reshaped(text, reading, direct, asked.scrub);

  return {
    match: 'compared',
    differences: [
      ...(sameShape ? [] : otherFields(reading, baseline, asked.scrub)),
      ...(!sameShape && direct.headers?.has('host') && !reading.headers?.has('host') ? [NO_REQUEST] : []),
      ...(fault ? [fault] : []),
      ...compareHeaders(baseline.headers, headers, baseline, REPLY, asked.scrub),
    ],
    exit: callerIn(reading, direct).address ?? undefined,
    place: reading.place ?? undefined,
    askers: baseline.ours?.dnsZone ? askersIn(reading) : undefined,
    ...headersSeen(reading, direct, asked.request.headers),
  };
}

/** An antivirus on our side may have added that script to the direct reply. */
function lacksOneScript({ shape }: Reading, direct: Reading): boolean {
  return [...direct.shape.matchAll(/<script.*?<\/script>/gi)].some(
    ([script]) => direct.shape.replace(script, '') === shape,
  );
}

/** A web server that echoes requests gives JSON much like a judge's. But it shows the request as we sent it to the proxy. */
function isEcho(reading: Reading, { ours, reading: direct }: Baseline, { ownAddresses = [] }: Asked): boolean {
  if (!hasOtherFields(reading, direct) && !ours) return false;
  if ('proxybus' in reading.fields || 'signature' in reading.fields) return false;
  const showsUs = ownAddresses.includes(reading.origins.at(-1) ?? '');
  return showsUs || (ours !== null && reading.headers?.has('proxy-connection') === true);
}

function hasOtherFields(reading: Reading, direct: Reading): boolean {
  return reading.kind === 'json' && steadyFieldsIn(reading.fields).join() !== steadyFieldsIn(direct.fields).join();
}

/** What shows that a reply of the right shape is not the judge's answer to this very request. */
function faultOf(
  text: string,
  reading: Reading,
  { echoes, ours, reading: direct }: Baseline,
  { nonce, path, headers }: Asked['request'],
  scrub: Scrub,
): Difference | null {
  const inQuery = text.replaceAll(`${nonce})`, '').includes(nonce);
  const inUserAgent = 'User-Agent' in headers;
  if (!text.includes(nonce)) {
    if (echoes.query || (echoes.nonce && inUserAgent && direct.kind !== 'trace')) return NOT_FRESH;
    if (direct.kind === 'trace' && isStaleTrace(reading, direct)) return NOT_FRESH;
  }
  if (echoes.query && !inQuery) return { kind: 'query', text: 'removed the query string from the request' };
  const sent = new URLSearchParams(path.slice(path.indexOf('?')));
  const added = Object.keys(isRecord(reading.fields.args) ? reading.fields.args : {}).find(
    (name) => !sent.has(name) && !(isRecord(direct.fields.args) && name in direct.fields.args),
  );
  if (added !== undefined) return { kind: 'query', text: `added the parameter ${quoted(scrub(added))} to the request` };
  const downgraded = BAIT_LINK.replace('https', 'http');
  const hasLink = echoes.link && path.includes(BAIT_LINK);
  if (hasLink && text.includes(downgraded))
    return { kind: 'link', text: `replaced ${quoted(BAIT_LINK)} with ${quoted(downgraded)}` };
  // A proxy may escape the query in good faith.
  if (hasLink && !text.replace(/%3A|%2F/gi, decodeURIComponent).includes(BAIT_LINK))
    return { kind: 'link', text: `removed or replaced the link ${quoted(BAIT_LINK)}` };
  if (ours && !isSigned(text, ours.key))
    return { kind: 'signature', text: "the reply does not match the judge's signature: it is changed or forged" };
  return null;
}

/**
 * Cloudflare's trace repeats only the user agent, which an honest proxy may rewrite. So only its time or an older nonce
 * shows a replay.
 */
function isStaleTrace({ fields }: Reading, direct: Reading): boolean {
  return (
    Number(fields.ts) < Number(direct.fields.ts) - TRACE_CLOCK_SKEW_SECONDS || String(fields.uag).includes('proxybus/')
  );
}

/** Whether the judge's reply is somewhere in the body, among other things. */
function holdsReply(text: string, direct: Reading): boolean {
  if (direct.kind === 'azenv') return text.includes('REMOTE_ADDR');
  if (direct.kind === 'trace') return /^ip=/m.test(text);
  if (direct.kind === 'text')
    return [/^[^<\s]*/.exec(text.trim())?.[0], text.trim().split(/[>\s]/).at(-1)].some((end) =>
      canonicalAddress(end ?? ''),
    );
  const origin = ORIGIN_FIELDS.find((name) => name in direct.fields) ?? '';
  return (
    new RegExp(`"${origin}":\\s*"([\\da-f:.]{3}|unknown)`).test(text) &&
    (direct.headers === null || text.includes('"headers"'))
  );
}

/** Replies differ from one request to the next, so only what stands around their values can be shown. */
function reshaped(text: string, reading: Reading | null, direct: Reading, scrub: Scrub): Comparison {
  const [start, end] = direct.kind === 'json' ? jsonSpan(text) : addressSpan(text);
  const around = [text.slice(0, start), text.slice(end)].filter((extra) => extra.trim() !== '');
  const texts =
    reading?.kind === direct.kind && direct.kind !== 'json'
      ? describeDifference(direct.shape, reading.shape, scrub)
      : around.map((extra) => `added ${quoted(scrub(extra.trim()))}`);
  const differences = bodyDifferences(texts.length > 0 ? texts : ["the reply differs in shape from the judge's own"]);
  return { match: 'compared', differences };
}

function otherFields(reading: Reading, { reading: direct, ours }: Baseline, scrub: Scrub): Difference[] {
  const onlyIn = (one: Reading, other: Reading, change: 'added' | 'removed') =>
    steadyFieldsIn(one.fields)
      .filter((name) => !Object.hasOwn(other.fields, name))
      .map((name): Difference => {
        const active = change === 'added' && ACTIVE_CONTENT.test(name + JSON.stringify(one.fields[name]));
        return {
          kind: 'field',
          name: scrub(name),
          change,
          active: active || undefined,
          thirdParty: !ours || undefined,
        };
      });
  return [...onlyIn(reading, direct, 'added'), ...onlyIn(direct, reading, 'removed')];
}

function jsonSpan(text: string): [number, number] {
  const start = Math.max(0, text.search(/\{\s*"/));
  for (
    let end = text.indexOf('}', start), tries = 0;
    end >= 0 && tries < 20;
    end = text.indexOf('}', end + 1), tries++
  ) {
    if (readReply(text.slice(start, end + 1))) return [start, end + 1];
  }
  return [0, text.length];
}

function addressSpan(text: string): [number, number] {
  const match = /[\da-f:]*[.:][\da-f:.]{4,}/i.exec(text);
  return match ? [match.index, match.index + match[0].length] : [0, text.length];
}
