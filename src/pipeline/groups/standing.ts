import type { Envelope } from '../../bus/envelope.js';
import { STATUSES, type Status } from '../../result/result.js';
import { proxyIn } from '../payload.js';
import { isFinished } from '../route.js';

/** How far an envelope has got: it waits for a stage, or has ended with this status. */
export type Standing = Status | 'waiting';

/** Null for an envelope that is not about a proxy. */
export function standingOf(envelope: Envelope, tube: string): Standing | null {
  try {
    proxyIn(envelope.payload);
  } catch {
    return null;
  }
  if (!isFinished(envelope, tube)) return 'waiting';
  return STATUSES.find((status) => status === envelope.payload.status) ?? 'unknown';
}

/** Of two copies of one envelope, a verdict beats `unknown`, which beats one still waiting. Otherwise the later wins. */
export function outranks(later: Standing, earlier: Standing): boolean {
  const weight = (standing: Standing) => (standing === 'waiting' ? 0 : standing === 'unknown' ? 1 : 2);
  return weight(later) >= weight(earlier);
}
