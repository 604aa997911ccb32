// The samples of a record as compact rows. A thousand whole ones would not fit an envelope.
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { isValidSample } from '../probe/plan/measurements.js';
import { measured, responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import { countExits } from '../proxy/addresses.js';
import { exitsOf } from './exits.js';
import { requestRow, type RowText } from './request-row.js';

export interface SampleTable {
  /** The ways in which samples ended. One that is `ignored` failed through a judge or our own side. */
  kinds: (RowText & { judge: string })[];
  /** The first of the distinct exits. */
  exits: string[];
  exitCount: number;
  rows: SampleRow[];
}

/** The pause is since the last sample's end. `kind` and `exit` are places in their lists. */
export type SampleRow = [pauseMs: number, tookMs: number, kind: number, exit?: number];

const MOST_EXITS = 256;
/** A gateway may put a request's id into each error. Beyond this many, errors are told apart by their outcome alone. */
const MOST_WORDINGS = 16;

/** A stored record holds its table already. For a live record it is made here. */
export function sampleTableOf(record: CheckRecord & { samples?: SampleTable }): SampleTable | undefined {
  const samples = measured(record, 'sample');
  if (record.samples || samples.length === 0) return record.samples;

  const allExits = exitsOf(record, samples.filter(isAnswer));
  const exits = [...new Set(allExits)].slice(0, MOST_EXITS);
  const kinds = new Map<string, { place: number; kind: SampleTable['kinds'][number] }>();
  const rows = samples.map((seen, at): SampleRow => {
    const kind = kindOf(record, seen, kinds.size < MOST_WORDINGS);
    const key = JSON.stringify(kind);
    const { place } = kinds.get(key) ?? { place: kinds.size };
    kinds.set(key, { place, kind });
    const exit = exits.indexOf(responseOf(seen)?.exit ?? '');
    const row: SampleRow = [seen.startMs - (samples[at - 1]?.endMs ?? 0), seen.endMs - seen.startMs, place];
    return exit < 0 ? row : [row[0], row[1], place, exit];
  });
  return { kinds: [...kinds.values()].map(({ kind }) => kind), exits, exitCount: countExits(allExits), rows };
}

function kindOf(record: CheckRecord, seen: Observation, withWords: boolean): SampleTable['kinds'][number] {
  const { what, outcome } = requestRow(record, seen, { brief: true });
  const state = isAnswer(seen) ? 'good' : isValidSample(record, seen) ? 'failed' : 'ignored';
  const isTelling = withWords || state === 'good' || ['changed', 'foreign'].includes(outcomeOf(seen));
  return { judge: seen.judge, what, state, outcome: isTelling ? outcome : `the request failed (${outcomeOf(seen)})` };
}
