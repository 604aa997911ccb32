import { END_TUBES, HISTORY_TUBE, parseAddress } from '../bus/address.js';
import type { Envelope } from '../bus/envelope.js';
import { scrubberFor } from '../proxy/scrub.js';
import { STAGES, STATUSES, verdict, type Result, type Status } from '../result/result.js';
import { proxyIn, resultOf } from '../result/payload.js';
import { stageOfTube } from '../result/vantages.js';

/** How far an envelope has got: it waits for a stage, or has ended with this status. */
export type EnvelopeStatus = Status | 'waiting';

type Ended = Pick<Envelope, 'payload' | 'route'> & { task?: string };

const FINAL_TUBES: readonly string[] = [...Object.values(END_TUBES), HISTORY_TUBE];

/** Null for an envelope that is not about a proxy. */
export function envelopeStatusOf(envelope: Envelope, tube: string): EnvelopeStatus | null {
  try {
    proxyIn(envelope.payload);
  } catch {
    return null;
  }
  if (!isFinished(envelope, tube)) return 'waiting';
  if (reasonOfEarlyEnd(envelope, tube)) return 'unknown';
  return STATUSES.find((status) => status === envelope.payload.status) ?? 'unknown';
}

/** The Result of a finished envelope. A user's own stage may have ended it and left its status at `ok`. */
export function finalResultOf(envelope: Ended, tube?: string): Result | null {
  const result = resultOf(envelope);
  const reason = reasonOfEarlyEnd(envelope, tube);
  if (!result || !reason) return result;
  const { tube: stage, detail, outcome } = envelope.route.at(-1) ?? {};
  const isNamed = typeof stage === 'string' && outcome !== 'pass';
  const who = isNamed ? `the stage ${stage}` : 'a later stage';
  const usual = `${who} ${{ stopped: 'stopped it', expired: 'came too late', local: 'failed' }[reason]}`;
  const cause = result.detail ?? (typeof detail === 'string' ? `${usual}: ${scrubberFor(result)(detail)}` : usual);
  return { ...result, ...verdict(reason, cause), checkedAt: result.checkedAt, stage: isNamed ? stage : result.stage };
}

function reasonOfEarlyEnd({ payload, route, task = '' }: Ended, tube = parseAddress(task)?.tube) {
  if (payload.status !== 'ok') return null;
  const outcome = route.at(-1)?.outcome;
  if (outcome === 'expired') return outcome;
  if (outcome === 'stop' || tube === END_TUBES.stop) return 'stopped';
  return tube === END_TUBES.error || (outcome === 'error' && tube !== END_TUBES.done) ? 'local' : null;
}

/**
 * The status by which `outranks` ranks an envelope. A stage that stops a proxy has decided, though the status is
 * `unknown`.
 */
export function rankedStatus({ status, reason }: Pick<Result, 'status' | 'reason'>): Status {
  return reason === 'stopped' ? 'dead' : status;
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
  if (!last || STAGES.some((stage) => stage === stageOfTube(tube).stage) || last.tube === tube) return false;
  return last.outcome !== 'pass' || replyto.length === 0;
}
