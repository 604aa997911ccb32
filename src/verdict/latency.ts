import type { CheckRecord, Observation } from '../probe/record.js';

/** A judge's delay is measured on a machine that may be busy, so a small one is taken for none. */
const NOTICEABLE_DELAY_MS = 100;

/**
 * From opening a connection to the end of the reply. A lost SYN or our own load can only add to either part of that
 * time, so each part is the lowest that was seen.
 */
export function latencyOf(record: CheckRecord, replies: Observation[]): number {
  const fresh = replies.filter(({ reused }) => !reused);
  const plain = fresh.filter(({ route }) => route !== 'tls');
  const connectMs = Math.min(...record.observations.map(({ phases }) => phases.tcp ?? Infinity));
  const replyMs = Math.min(
    ...(plain.length > 0 ? plain : fresh).map((reply) => ownTimeOf(record, reply) - (reply.phases.tcp ?? 0)),
  );
  return Math.max(0, Math.round(connectMs + replyMs));
}

/** How long a request took, less the time that the judge thought about it. */
export function ownTimeOf({ judges }: CheckRecord, { startMs, endMs, judge }: Observation): number {
  const delayMs = judges[judge]?.delayMs ?? 0;
  return Math.max(0, endMs - startMs - (delayMs > NOTICEABLE_DELAY_MS ? delayMs : 0));
}
