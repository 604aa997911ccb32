// The fields that come from a record's measurements.
import { count } from '../common/text.js';
import { counts, excuseFor } from '../probe/controls.js';
import { hasSpoken, isAnswer, outcomeOf } from '../probe/outcome.js';
import { PROOF, type Claim } from '../probe/proof.js';
import { quickestMs } from '../probe/queries.js';
import { measured, tookMs, type CheckRecord, type Observation } from '../probe/record.js';
import { provenIn } from '../probe/failure-runs.js';
import type { Result, Untested } from '../result/result.js';
import { describe, NOT_ASKED } from './describe.js';
import { ownTimeIn } from './latency.js';
import { sampleTableOf } from './sample-table.js';

/** `notes` are lines of evidence. */
type Found<Name extends keyof Result> = Partial<Pick<Result, Name>> & { notes: string[]; untested?: Untested };

/** If the time runs out, the rate of what has come is reported, unless that is too little to tell. */
const MIN_TIMED_BYTES = 4096;

export function measuredIn(
  record: CheckRecord,
): Found<'udp' | 'reaches' | 'samples' | 'sampledExits' | 'bytesPerSecond'> {
  const [udp, reach, samples, speed] = [udpOf(record), reachOf(record), samplesOf(record), speedOf(record)];
  const all = [udp, reach, samples, speed];
  const untested = Object.fromEntries(all.flatMap((found) => Object.entries(found.untested ?? {})));
  return { ...udp, ...reach, ...samples, ...speed, notes: all.flatMap(({ notes }) => notes), untested };
}

/** True after one answer, false with the proof that the claim needs, and otherwise null. */
export function outcomeOfTries(
  record: CheckRecord,
  claim: Claim,
  tries: Observation[],
): { works: boolean | null; failure?: Observation } {
  if (tries.some(isAnswer)) return { works: true };
  const proof = provenIn(
    record,
    claim,
    tries.filter((failure) => counts(record, failure)),
  );
  return proof ? { works: false, failure: proof } : { works: null, failure: tries.at(-1) };
}

function udpOf(record: CheckRecord): Found<'udp'> {
  // A connection that was dropped before the greeting says nothing about UDP.
  const { works, failure } = outcomeOfTries(record, PROOF.noUdp, measured(record, 'udp').filter(hasSpoken));
  const isLost = works === false && failure && outcomeOf(failure) === 'no-datagram';
  const last = measured(record, 'udp').at(-1);
  const untested = works === null && last ? { udp: whyOpen(record, last) } : undefined;
  return { udp: works, notes: isLost ? [describe(failure, record)] : [], untested };
}

function reachOf(record: CheckRecord): Found<'reaches'> {
  const hosts = record.wanted?.reach;
  if (!hosts) return { notes: [] };
  const handshakes = measured(record, 'handshake');
  const found = hosts.map((host) => ({
    host,
    ...outcomeOfTries(
      record,
      PROOF.notReached,
      handshakes.filter(({ judge }) => judge === host),
    ),
  }));
  const notes = found.flatMap(({ host, works, failure }) => {
    if (works) return [];
    if (works === false && failure) return [`it does not reach ${host}: ${describe(failure, record)}`];
    return [`${host} could not be tested: ${whyOpen(record, failure)}`];
  });
  const open = found.find(({ works }) => works === null);
  const untested = open && { reach: `${open.host}: ${whyOpen(record, open.failure)}` };
  return { reaches: Object.fromEntries(found.map(({ host, works }) => [host, works])), notes, untested };
}

function whyOpen(record: CheckRecord, failure: Observation | undefined): string {
  const excuse = failure && excuseFor(record, failure);
  const cause = excuse?.of === 'judge' ? `it fails without the proxy too (${excuse.cause ?? ''})` : excuse?.cause;
  return cause ?? (failure ? describe(failure, record) : NOT_ASKED);
}

function samplesOf(record: CheckRecord): Found<'samples' | 'sampledExits'> {
  const { kinds = [], rows = [], exits = [], exitCount = 0 } = sampleTableOf(record) ?? {};
  const valid = rows.filter(([, , kind]) => kinds[kind]?.state !== 'ignored');
  const missing = (record.wanted?.samples ?? 0) - valid.length;
  const notes =
    missing > 0 ? [`${count(missing, 'sample')} could not be taken: a judge or our own side kept failing`] : [];
  if (valid.length === 0) return { notes, untested: notes[0] ? { samples: notes[0] } : {} };

  const ownTime = ownTimeIn(record);
  const times = valid.flatMap(([, ms, kind]) =>
    kinds[kind]?.state === 'good' ? [ownTime(kinds[kind].judge, ms)] : [],
  );
  const sorted = times.toSorted((a, b) => a - b);
  const percentile = (share: number) => sorted[Math.ceil(share * sorted.length) - 1] ?? null;
  const steps = times.slice(1).map((time, at) => Math.abs(time - (times[at] ?? time)));
  const samples = {
    tried: valid.length,
    succeeded: times.length,
    medianMs: percentile(0.5),
    p95Ms: percentile(0.95),
    // The mean difference between one sample and the next.
    jitterMs:
      times.length > 0 ? Math.round(steps.reduce((sum, step) => sum + step, 0) / Math.max(1, steps.length)) : null,
    exits: exitCount,
  };
  return { samples, sampledExits: exits, notes };
}

function speedOf(record: CheckRecord): Found<'bytesPerSecond'> {
  if (!record.wanted?.speed) return { notes: [] };
  const last = measured(record, 'speed').at(-1);
  const download = last?.download;
  const ranOut = last?.end.kind === 'deadline' && (download?.bytes ?? 0) >= MIN_TIMED_BYTES && !excuseFor(record, last);
  if (!last || !download || !(isAnswer(last) || ranOut)) {
    const speed = last ? describe(last, record) : 'it did not reach a judge of ours';
    return { notes: [`its speed was not measured: ${speed}`], untested: { speed } };
  }

  const { bytes, firstMs, lastMs } = download;
  const askedMs = Math.max(
    0,
    ...(['tcp', 'proxy-tls', 'tunnel', 'judge-tls'] as const).map((phase) => last.phases[phase] ?? 0),
  );
  // A proxy may hold the whole file back and then send it in a burst, so the clock starts when a small reply would have come.
  const fromMs = firstMs === lastMs ? 0 : Math.min(firstMs, quickestMs(record));
  const untilMs = ranOut ? tookMs(last) - askedMs : lastMs;
  return { bytesPerSecond: Math.round((1000 * bytes) / Math.max(1, untilMs - fromMs)), notes: [] };
}
