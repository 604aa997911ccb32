// Any client may write a job, with a password anywhere in it. So only the fields that we know are shown.
import { isIP } from 'node:net';
import * as z from 'zod';
import { END_TUBES, HISTORY_TUBE } from '../bus/address.js';
import type { RouteStep } from '../bus/envelope.js';
import { isRecord } from '../common/json.js';
import { isoOrNull } from '../common/time.js';
import type { Entry } from '../history/entry.js';
import { resultOf } from '../result/payload.js';
import { MASK, maskedUrl, SCHEMES } from '../proxy/proxy.js';
import { scrubberFor, type Scrub } from '../proxy/scrub.js';
import { resultSchema } from '../result/fields.js';
import { ANONYMITIES, LEAKS, maskResult, REASONS, STAGES, STATUSES, usableProxy } from '../result/result.js';
import * as shapes from './shapes.js';

const KNOWN_FIELDS = new Set([
  ...['_type', '_version', 'id', 'groupid', 'points', 'task', 'replyto', 'onstop', 'onerror', 'since', 'till'],
  ...['tube', 'worker', 'start', 'duration', 'outcome', 'jobId', 'curltimeout', 'sentTo', 'listedAs', 'protocol'],
  ...fieldNamesIn(resultSchema),
]);
/** A client that spells a whole proxy in one of these puts the password there too. */
const ONE_WORD_FIELDS = new Set(['scheme', 'host', 'port']);
const OUR_WORDS = new Set<string>([
  ...['pass', 'stop', 'expired', 'retry', 'error', 'check', 'locate', 'browse', 'done', HISTORY_TUBE],
  ...[END_TUBES, LEAKS, REASONS, STAGES, STATUSES, ANONYMITIES, SCHEMES].flatMap((words) =>
    Object.values<string | readonly string[]>(words).flat(),
  ),
]);
const MAX_DEPTH = 12;

/** A proxy of the history as the API shows it. */
export function itemOf({ id, result, verdicts, passes, reportedAt, retiredAt }: Entry): shapes.Item {
  const scrub = scrubberOf(result);
  const { untested } = result;
  const all = {
    ...maskResult(result),
    id,
    detail: result.detail && scrub(result.detail),
    evidence: result.evidence.map(scrub),
    label: result.label && scrub(result.label),
    untested: untested && Object.fromEntries(Object.entries(untested).map(([test, cause]) => [test, scrub(cause)])),
    uptime: verdicts > 0 ? passes / verdicts : null,
    reportedAt: isoOrNull(reportedAt),
    retiredAt: isoOrNull(retiredAt),
  };
  return shapes.item.parse(all);
}

/** The same, for a caller who is to use the proxy. */
export function withPassword(entry: Entry): shapes.Item {
  return { ...itemOf(entry), proxy: entry.result.proxy, pass: entry.result.pass };
}

export function stepOf(step: Partial<RouteStep>, scrub: Scrub): shapes.Step {
  const text = (value: unknown) => (typeof value === 'string' ? scrub(value) : null);
  const figure = (value: unknown) => (typeof value === 'number' ? value : null);
  return {
    tube: text(step.tube),
    worker: text(step.worker),
    start: figure(step.start),
    duration: figure(step.duration),
    outcome: text(step.outcome),
    detail: text(step.detail),
  };
}

/** A job's JSON, of any shape, with the values of unknown fields masked. */
export function maskBody(body: unknown): unknown {
  const payload = isRecord(body) && isRecord(body.payload) ? body.payload : isRecord(body) ? body : {};
  const scrub = scrubberOf(payload);
  const result = resultOf({ payload });

  function mask(value: unknown, name: string, depth: number): unknown {
    if (value === null || typeof value === 'boolean') return value;
    if (depth > MAX_DEPTH || name === 'pass') return MASK;
    if (name === 'record') return '(left out: the Proxies view shows it as a timeline)';
    if (name === 'proxy') return result ? maskedUrl(usableProxy(result)) : MASK;
    if (Array.isArray(value))
      return value.map((entry) => mask(entry, ONE_WORD_FIELDS.has(name) ? '' : name, depth + 1));
    if (isRecord(value)) {
      const shown = (key: string, index: number) =>
        /^[\w.-]+$/.test(key) || (name === 'reaches' && /^[\w.-]+:\d+$/.test(key)) ? key : `${MASK} ${index}`;
      const entries = Object.entries(value).map(([key, inner], at) => [
        shown(key, at),
        mask(inner, name === 'untested' ? 'detail' : key, depth + 1),
      ]);
      return Object.fromEntries(entries);
    }
    if (!KNOWN_FIELDS.has(name)) return MASK;
    if (typeof value !== 'string') return value;
    if (ONE_WORD_FIELDS.has(name)) return /^[\w.-]*$/.test(value) || isIP(value) !== 0 ? value : MASK;
    return name === 'user' ? value : scrub(value);
  }
  return mask(body, '', 0);
}

/** The shared scrubber, except that our own words stay. Masking the outcome "pass" would give that password away. */
export function scrubberOf(login: { user?: unknown; pass?: unknown }): Scrub {
  const scrub = scrubberFor(login);
  return (text) => (text.split(':').every((word) => OUR_WORDS.has(word)) ? text : scrub(text));
}

/** The names of an object's fields, at every depth. */
function fieldNamesIn(schema: unknown): string[] {
  if (schema instanceof z.ZodNullable || schema instanceof z.ZodArray) return fieldNamesIn(schema.unwrap());
  if (!(schema instanceof z.ZodObject)) return [];
  return Object.entries(schema.shape).flatMap(([name, inner]) => [name, ...fieldNamesIn(inner)]);
}
