// A record as it travels in an envelope and rests in the history.
import { isRecord } from '../common/json.js';
import { isAnswer } from '../probe/outcome.js';
import type { CheckRecord, Observation, PageFacts } from '../probe/record.js';
import type { SampleTable } from './sample-table.js';

export interface StoredRecord extends CheckRecord {
  /** The rule that decided. It is written for readers, and no rule reads it. */
  rule?: string;
  /** Every sample as a row. `measurements` then holds only those that a rule needs whole. */
  samples?: SampleTable;
  /** Observations that were left out to keep it small. */
  omitted?: number;
  /** The browser stage's own record, if the proxy got that far. */
  browser?: StoredRecord;
}

/** Takes any version, and gives the present one. The two stages may have run in different releases. It may throw. */
export function readRecord(stored: unknown): StoredRecord | null {
  if (!isRecord(stored) || (stored.version !== 1 && stored.version !== 2)) return null;
  const record = stored.version === 1 ? fromVersion1(stored) : (stored as unknown as StoredRecord);
  return { ...record, browser: readRecord(stored.browser) ?? undefined };
}

/** Version 1 called a response `same` or `changed`, held the changes as words, and kept what the page saw apart. */
function fromVersion1({ page, ...stored }: Record<string, unknown>): StoredRecord {
  const record = stored as unknown as StoredRecord;
  const observations = record.observations.map((seen): Observation => {
    const { match, changes = [], ...end } = seen.end as { match?: string; changes?: string[] };
    if (match !== 'same' && match !== 'changed') return seen;
    const differences = changes.map((text) => ({ kind: 'described', text }));
    return { ...seen, end: { ...end, match: 'compared', differences } as Observation['end'] };
  });
  const document = page ? observations.find(isAnswer) : undefined;
  const withPage = observations.map((seen) => (seen === document ? { ...seen, page: page as PageFacts } : seen));
  return { ...record, version: 2, observations: withPage };
}
