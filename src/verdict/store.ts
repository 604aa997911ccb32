// Makes a record small enough for an envelope. The rules themselves say what can go: a cut stands only if the record
// still gets the very same verdict. So a stored record is always judged as the live one was.
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../common/json.js';
import { excuseFor } from '../probe/controls.js';
import { outcomeOf } from '../probe/outcome.js';
import { measured, newRecord, requestsIn, responseOf, type CheckRecord, type Observation } from '../probe/record.js';
import { isHarmful } from '../probe/tampering.js';
import type { Decision } from './decide.js';
import { sampleTableOf } from './sample-table.js';
import type { StoredRecord } from './stored-record.js';

/** For each of the two stages, without the rows of the samples. */
const MAX_BYTES = 12_000;
/** Requests are dropped a few at a time, so that no more are lost than necessary. */
const REQUESTS_PER_CUT = 4;

/** A request, a control, a difference, or the name of a header that the judge got. */
type Piece = object | string;

export function storedRecord(
  live: CheckRecord,
  decision: Decision,
  decide: (record: CheckRecord) => Decision,
): StoredRecord {
  const samples = sampleTableOf(live);
  const whole: StoredRecord = { ...live, samples, rule: decision.rule };
  if (!samples && fits(whole)) return whole;

  let gone = new Set<Piece>();
  const cut = (pieces: readonly Piece[]): void => {
    const more = new Set([...gone, ...pieces]);
    if (isDeepStrictEqual(decide(without(whole, more)), decision)) gone = more;
    else if (pieces.length > 1) for (const half of inGroups(pieces, Math.ceil(pieces.length / 2))) cut(half);
  };

  // The rows of the samples say how their controls went.
  const taken = measured(live, 'sample');
  const [fromMs = Infinity, toMs = 0] = [taken[0]?.startMs, taken.at(-1)?.endMs];
  cut(taken);
  cut(live.controls.filter(({ asked, startMs }) => asked === 'sample' || (startMs >= fromMs && startMs <= toMs)));

  for (const pieces of leastTellingFirst(live, without(whole, gone))) {
    if (fits(without(whole, gone))) break;
    cut(pieces);
  }
  return without(whole, gone);
}

/** Adds Chrome's record to the curl stage's. That one came in an envelope, and may be missing or anything at all. */
export function withBrowserRecord(earlier: unknown, browser: StoredRecord): object {
  const record = isRecord(earlier) ? earlier : newRecord(browser.timeoutMs, browser.hasLogin);
  return { ...record, bytes: (typeof record.bytes === 'number' ? record.bytes : 0) + browser.bytes, browser };
}

function leastTellingFirst(live: CheckRecord, left: CheckRecord): (readonly Piece[])[] {
  const taken = new Set(measured(live, 'sample'));
  const keptAt = new Set(measured(left, 'sample').map(({ startMs }) => startMs));
  const requests = requestsIn(live).filter((seen) => !taken.has(seen) || keptAt.has(seen.startMs));
  const isVoid = (seen: Observation) => outcomeOf(seen) === 'abandoned' || excuseFor(live, seen) !== undefined;
  const headers = requests.map((seen) => {
    const { added, altered } = responseOf(seen) ?? {};
    return Object.keys({ ...added, ...altered }).map((name) => headerPiece(seen, name));
  });
  return [
    requests.flatMap((seen) => responseOf(seen)?.differences?.filter((one) => !isHarmful(one)) ?? []),
    ...headers.toReversed().filter((names) => names.length > 0),
    left.controls.filter(({ cause }) => cause === null),
    ...inGroups(requests.filter(isVoid), REQUESTS_PER_CUT),
    left.controls.filter(({ cause }) => cause !== null),
    ...inGroups(
      requests.filter((seen) => !isVoid(seen)),
      REQUESTS_PER_CUT,
    ),
  ];
}

function without(record: StoredRecord, gone: ReadonlySet<Piece>): StoredRecord {
  const thinned = (seen: Observation): Observation => {
    const response = responseOf(seen);
    if (!response) return seen;
    const kept = (headers?: Record<string, string>) =>
      headers && Object.fromEntries(Object.entries(headers).filter(([name]) => !gone.has(headerPiece(seen, name))));
    const differences = response.differences?.filter((one) => !gone.has(one));
    return { ...seen, end: { ...response, added: kept(response.added), altered: kept(response.altered), differences } };
  };
  const omitted = requestsIn(record).filter((seen) => gone.has(seen) && seen.asked !== 'sample').length;
  return {
    ...record,
    observations: record.observations.filter((seen) => !gone.has(seen)).map(thinned),
    measurements: record.measurements?.filter((seen) => !gone.has(seen)).map(thinned),
    controls: record.controls.filter((control) => !gone.has(control)),
    omitted: omitted || undefined,
  };
}

function headerPiece({ startMs, endMs }: Observation, name: string): string {
  return `${startMs} ${endMs} ${name}`;
}

function fits(record: StoredRecord): boolean {
  const isTiny = record.observations.length <= 1 && Object.keys(record.judges).length === 0;
  return isTiny || Buffer.byteLength(JSON.stringify({ ...record, samples: undefined })) <= MAX_BYTES;
}

function inGroups<T>(items: readonly T[], size: number): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, at) => items.slice(at * size, (at + 1) * size));
}
