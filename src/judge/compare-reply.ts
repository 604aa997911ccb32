import { isRecord } from '../common/json.js';
import type { HttpResponse } from '../net/facts.js';
import { canonicalAddress } from '../proxy/addresses.js';
import type { Scrub } from '../proxy/scrub.js';
import type { Baseline } from './baseline.js';
import { callerIn, headersSeen } from './caller.js';
import type { Asked, Comparison } from './comparison.js';
import { describeDifference, quoted } from './difference.js';
import { ORIGIN_FIELDS, readReply, steadyFieldsIn, type Reading } from './reading.js';
import { headerChanges } from './reply-headers.js';
import { BAIT_LINK } from './request.js';
import { isSigned } from './signature.js';

const TRACE_CLOCK_SKEW_SECONDS = 60;
const MOST_FIELDS = 3;
const NOT_FRESH = "the reply lacks this request's nonce: it is replayed or forged";

/** Compares a reply with the one that a direct request got. Its values differ each time, and its shape does not. */
export function compareReply({ status, headers, body }: HttpResponse, baseline: Baseline, asked: Asked): Comparison {
  if (status !== 200) return { match: status < 400 ? 'foreign' : 'error' };
  const { reading: direct, fronted } = baseline;
  const text = body.toString();
  const reading = readReply(text);
  if (!reading && direct.kind === 'json' && isUnfinishedJson(text)) return { match: 'cut' };
  if (reading?.kind !== direct.kind)
    return holdsReply(text, direct) ? reshaped(text, reading, direct, asked.scrub) : { match: 'foreign' };

  const sameShape = !baseline.steady || reading.shape === direct.shape;
  const fault = faultOf(text, reading, baseline, asked.request, asked.scrub);
  if (!sameShape && !holdsReply(text, direct)) return { match: 'foreign' };
  if (fault === NOT_FRESH && !sameShape && (reading.headers === null || direct.headers === null))
    return { match: 'foreign' };
  if (!sameShape) return reshaped(text, reading, direct, asked.scrub);

  const changes = [
    ...(fault ? [fault] : []),
    ...headerChanges(baseline.headers, headers, fronted || !baseline.ours, asked.scrub),
  ];
  if (changes.length > 0) return { match: 'changed', changes };
  const seen = headersSeen(reading, direct, asked.request.headers);
  return {
    match: 'same',
    exit: callerIn(reading, direct).address ?? undefined,
    place: reading.place ?? undefined,
    ...seen,
  };
}

/** What shows that a reply of the right shape is not the judge's answer to this very request. */
function faultOf(
  text: string,
  reading: Reading,
  { echoes, ours, reading: direct }: Baseline,
  { nonce, path, headers }: Asked['request'],
  scrub: Scrub,
): string | null {
  const inQuery = text.replaceAll(`${nonce})`, '').includes(nonce);
  const inUserAgent = 'User-Agent' in headers;
  if (!text.includes(nonce)) {
    if (echoes.query || (echoes.nonce && inUserAgent && direct.kind !== 'trace')) return NOT_FRESH;
    if (direct.kind === 'trace' && isStaleTrace(reading, direct)) return NOT_FRESH;
  }
  if (echoes.query && !inQuery) return 'removed the query string from the request';
  const sent = new URLSearchParams(path.slice(path.indexOf('?')));
  const added = Object.keys(isRecord(reading.fields.args) ? reading.fields.args : {}).find(
    (name) => !sent.has(name) && !(isRecord(direct.fields.args) && name in direct.fields.args),
  );
  if (added !== undefined) return `added the parameter ${quoted(scrub(added))} to the request`;
  const downgraded = BAIT_LINK.replace('https', 'http');
  if (echoes.link && text.includes(downgraded)) return `replaced ${quoted(BAIT_LINK)} with ${quoted(downgraded)}`;
  // A proxy may escape the query in good faith.
  if (echoes.link && !text.replace(/%3A|%2F/gi, decodeURIComponent).includes(BAIT_LINK))
    return `removed or replaced the link ${quoted(BAIT_LINK)}`;
  if (ours && !isSigned(text, ours.key))
    return "the reply does not match the judge's signature: it is changed or forged";
  return null;
}

/** A trace repeats only the user agent, which a proxy may rewrite in good faith. So only its age or an older nonce tells. */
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
  if (reading?.kind === 'json' && direct.kind === 'json')
    return { match: 'changed', changes: changesOr(fieldChanges(reading, direct, scrub)) };
  if (reading?.kind === direct.kind)
    return { match: 'changed', changes: changesOr(describeDifference(direct.shape, reading.shape, scrub)) };
  const [start, end] = direct.kind === 'json' ? jsonSpan(text) : addressSpan(text);
  const around = [text.slice(0, start), text.slice(end)].filter((extra) => extra.trim() !== '');
  return { match: 'changed', changes: changesOr(around.map((extra) => `added ${quoted(scrub(extra.trim()))}`)) };
}

function fieldChanges(reading: Reading, direct: Reading, scrub: Scrub): string[] {
  const onlyIn = (one: Reading, other: Reading, verb: string) => {
    const names = steadyFieldsIn(one.fields).filter((name) => !Object.hasOwn(other.fields, name));
    return names.slice(0, MOST_FIELDS).map((name) => `${verb} the field ${quoted(scrub(name))}`);
  };
  return [...onlyIn(reading, direct, 'added'), ...onlyIn(direct, reading, 'removed')];
}

function changesOr(changes: string[]): string[] {
  return changes.length > 0 ? changes : ["the reply differs in shape from the judge's own"];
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

/** A body that ends when the connection does shows in no other way that it was cut. */
function isUnfinishedJson(text: string): boolean {
  const unquoted = text.replace(/"(?:[^"\\]|\\.)*"?/g, '');
  return /^\s*\{[\s\w{}[\]:,.-]*$/.test(unquoted) && unquoted.split('{').length > unquoted.split('}').length;
}
