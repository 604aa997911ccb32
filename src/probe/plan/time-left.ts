import { DEADLINES, spentMs } from '../budget.js';
import type { PlanInput } from './steps.js';

/** What is left of a round that has this many deadlines, and of the whole check. */
export function timeLeftMs({ record, nowMs, round, pending }: PlanInput, deadlines: number): number {
  const { timeoutMs, observations } = record;
  const pendingMs = nowMs - Math.min(nowMs, ...pending.map(({ startMs }) => startMs));
  return Math.min(
    deadlines * timeoutMs - (nowMs - round.startMs - round.waitedMs),
    DEADLINES.check * timeoutMs - spentMs(observations) - (round.number > 1 ? pendingMs : 0),
  );
}
