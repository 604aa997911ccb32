import { scrubberFor } from '../proxy/scrub.js';
import type { Result } from '../result/result.js';

/** Why a proxy is not `ok`, in full and on one line. For an unsafe proxy that includes the evidence. */
export function causeOf(result: Result): string {
  const { status, reason, detail, evidence } = result;
  const proof = status === 'unsafe' ? evidence.filter((line) => !detail?.includes(line)) : [];
  const lines = detail && proof.some((line) => line.includes(detail)) ? proof : [detail, ...proof];
  // A Result from a backup may have been written by a client that does not mask passwords.
  return [reason, scrubberFor(result)(lines.filter(Boolean).join('; '))].filter(Boolean).join(': ');
}
