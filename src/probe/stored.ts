import { isRecord } from '../common/json.js';
import { clip } from '../common/text.js';
import { excuseFor } from './controls.js';
import { isAnswer, outcomeOf } from './outcome.js';
import { newRecord, responseOf, type CheckRecord, type Observation } from './record.js';

/** For each of the two stages, so that an envelope stays far below the queue's limit. */
const MAX_JSON_LENGTH = 9000;
const MAX_HEADER_LENGTH = 200;
const MAX_HEADERS = 12;

/** The record as it travels in an envelope. What says least is left out first. */
export function storedRecord(record: CheckRecord): CheckRecord {
  if (record.observations.length <= 1 && Object.keys(record.judges).length === 0) return record;
  const byWorth = record.observations.toSorted(
    (a, b) => worthOf(record, b) - worthOf(record, a) || b.startMs - a.startMs,
  );
  const controlsByWorth = record.controls.toSorted((a, b) => Number(a.cause !== null) - Number(b.cause !== null));

  for (let most = byWorth.length; ; most = Math.floor(most * 0.8)) {
    const kept = new Set(byWorth.slice(0, most));
    const omitted = byWorth.length - most;
    const stored = {
      ...record,
      observations: record.observations.filter((seen) => kept.has(seen)).map(clipped),
      controls: omitted > 0 ? controlsByWorth.slice(-2 * most - 1) : record.controls,
      omitted: omitted || undefined,
    };
    if (most === 0 || Buffer.byteLength(JSON.stringify(stored)) <= MAX_JSON_LENGTH) return stored;
  }
}

function worthOf(record: CheckRecord, seen: Observation): number {
  const outcome = outcomeOf(seen);
  if (outcome === 'abandoned' || excuseFor(record, seen)) return 0;
  if (['changed', 'foreign', 'forged-certificate', 'login'].includes(outcome)) return 3;
  return isAnswer(seen) ? 2 : 1;
}

function clipped(seen: Observation): Observation {
  const response = responseOf(seen);
  if (!response?.added || !response.altered) return seen;
  const few = (headers: Record<string, string>) =>
    Object.fromEntries(
      Object.entries(headers)
        .slice(0, MAX_HEADERS)
        .map(([name, value]) => [clip(name, MAX_HEADER_LENGTH), clip(value, MAX_HEADER_LENGTH)]),
    );
  return { ...seen, end: { ...response, added: few(response.added), altered: few(response.altered) } };
}

/** Adds Chrome's record to the curl stage's. That one came in an envelope, and may be missing or anything at all. */
export function withBrowserRecord(earlier: unknown, browser: CheckRecord): object {
  const record = isRecord(earlier) ? earlier : newRecord(browser.timeoutMs, browser.hasLogin);
  return { ...record, bytes: (typeof record.bytes === 'number' ? record.bytes : 0) + browser.bytes, browser };
}
