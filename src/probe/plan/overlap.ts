// When a request may start beside one that is silent.
import { isGateway } from '../gateway.js';
import { AMPLE_TIME, hasHung, slowestMs, wasCrowdedOut } from '../queries.js';
import type { Next, PlanInput, Step } from './steps.js';

export const WAIT = { kind: 'wait', untilMs: Infinity } as const;
/** Shares of `--timeout`. */
const SILENCE_SHARE = { first: 1 / 4, later: 1 / 12 };
/** A gateway that has refused this many requests while another was silent may allow only one connection at a time. */
const MOST_CROWDED_OUT = 3;
/** Each sample and each download has the proxy to itself. */
const ALONE = ['sample', 'speed'];

/** When the requests that are under way will have been silent for long enough. */
export function silentEnoughMs({ record, pending }: PlanInput): number {
  const isFirst = pending.length === 1 && !hasHung(record);
  const silenceMs = record.timeoutMs * SILENCE_SHARE[isFirst ? 'first' : 'later'];
  return Math.max(...pending.map(({ heardMs }) => heardMs)) + Math.max(silenceMs, AMPLE_TIME * slowestMs(record));
}

/**
 * At a gateway, the next try takes another exit, so it need not wait for one that hangs. It takes a slot of its own at the
 * host, if one is free. `next` gives the step that is due if the pending requests fail.
 */
export function besideHung(input: PlanInput, next: () => Next): Step {
  const { record, pending, nowMs, hasSpareSlot } = input;
  const crowdedOut = record.observations.filter((seen) => wasCrowdedOut(record, seen));
  if (!isGateway(record, pending) || crowdedOut.length >= MOST_CROWDED_OUT) return WAIT;
  const dueMs = silentEnoughMs(input);
  if (dueMs > nowMs) return { kind: 'wait', untilMs: dueMs };
  if (!hasSpareSlot) return { kind: 'wait', untilMs: nowMs + record.timeoutMs * SILENCE_SHARE.later };

  const step = next();
  if (!step || typeof step !== 'object') return WAIT;
  if (step.kind !== 'request') return step;
  return ALONE.includes(step.request.asked)
    ? WAIT
    : { kind: 'request', request: { ...step.request, inSpareSlot: true } };
}

/** Once a proxy has answered, only tries of one question overlap. */
export function ofSameQuestion({ pending }: PlanInput, next: Next): Next {
  if (typeof next !== 'object' || next?.kind !== 'request') return next;
  const { scheme, route, asked } = next.request;
  return pending.every((one) => one.scheme === scheme && one.route === route && one.asked === asked) ? next : null;
}
