import { END_TUBES, HISTORY_TUBE } from '../bus/address.js';
import type { Envelope } from '../bus/envelope.js';
import { STAGES, STATUSES, type Status } from '../result/result.js';
import { proxyIn } from '../result/payload.js';

/** How far an envelope has got: it waits for a stage, or has ended with this status. */
export type EnvelopeStatus = Status | 'waiting';

const FINAL_TUBES: readonly string[] = [...Object.values(END_TUBES), HISTORY_TUBE];

/** Null for an envelope that is not about a proxy. */
export function envelopeStatusOf(envelope: Envelope, tube: string): EnvelopeStatus | null {
  try {
    proxyIn(envelope.payload);
  } catch {
    return null;
  }
  if (!isFinished(envelope, tube)) return 'waiting';
  return STATUSES.find((status) => status === envelope.payload.status) ?? 'unknown';
}

/** Of two copies of one envelope, a verdict beats `unknown`, which beats one still waiting. Otherwise the later wins. */
export function outranks(later: EnvelopeStatus, earlier: EnvelopeStatus): boolean {
  const weight = (status: EnvelopeStatus) => (status === 'waiting' ? 0 : status === 'unknown' ? 1 : 2);
  return weight(later) >= weight(earlier);
}

/** Whether an envelope in this tube has come to an end, as opposed to waiting for a stage. */
export function isFinished({ route, replyto }: Envelope, tube: string): boolean {
  if (FINAL_TUBES.includes(tube)) return true;
  const last = route.at(-1);
  if (!last || STAGES.some((stage) => stage === tube) || last.tube === tube) return false;
  return last.outcome !== 'pass' || replyto.length === 0;
}
