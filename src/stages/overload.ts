import type { Guest } from '../pacing/hosts.js';
import type { Recorder } from '../probe/recorder.js';
import { refusalIn } from '../probe/refusal.js';
import { repliesIn } from '../probe/queries.js';
import type { RoundEnd } from './rounds.js';

/** Ends a round. If the proxy refused us while other checks ran at its host, the refusal is excused and tried again. */
export function recheckIfOverloaded(end: RoundEnd, guest: Guest, recorder: Recorder): RoundEnd {
  const { record } = recorder;
  const refusal = refusalIn(record, guest.portHasServed);
  // A postponed check runs again anyway. Its next round may have the host to itself, and must not inherit this refusal.
  const isInDoubt =
    end === 'postpone' ? guest.hadCompany : guest.shouldRecheck(refusal?.text ?? null, repliesIn(record).length > 0);
  if (!isInDoubt || !refusal) return end;

  const startMs = Math.min(...refusal.failures.map((failure) => failure.startMs));
  record.controls.push({
    of: 'host',
    startMs,
    endMs: recorder.ms(),
    cause: 'other checks were running at the same host',
  });
  return end === 'postpone' ? end : 'recheck';
}
