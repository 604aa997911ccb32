import type { JudgePool } from '../judge/judge-pool.js';
import type { Network } from '../net/network.js';
import type { Probe } from '../probe/loop.js';
import { missingControl } from '../probe/plan/plan.js';
import type { Measured, Observation } from '../probe/record.js';
import type { Recorder } from '../probe/recorder.js';

/** A working proxy that is being measured. */
export interface Subject extends Probe {
  network: Network;
  pool: JudgePool;
  /** The judges' replies that have come through it in its main protocol, plain ones first. */
  replies: [Observation, ...Observation[]];
  /** Whether our other checks may be filling its host just now. */
  isCrowded: () => boolean;
  measured: Measured;
}

/** Puts an observation into the record, with the controls that it needs. */
export async function recordWithControls(recorder: Recorder, observation: Observation): Promise<void> {
  recorder.add(observation);
  for (let step; (step = missingControl(recorder.record));) await recorder.control(step, false);
}

/** How long its quickest reply took. */
export function quickestMs({ replies }: Subject): number {
  return Math.min(...replies.map(({ startMs, endMs }) => endMs - startMs));
}
