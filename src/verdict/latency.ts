import { repliesIn } from '../probe/queries.js';
import { tookMs, type CheckRecord, type Observation } from '../probe/record.js';

/** A shorter delay may be the way to a far judge: behind a VPN client or a CDN, a connection opens before it gets there. */
const NOTICEABLE_DELAY_MS = 500;
/** The delay was overestimated if it is this many times the whole of a reply that came through the proxy. */
const IMPOSSIBLE_DELAY = 1.25;

/**
 * From opening a connection to the end of the reply. A lost SYN or our own load can only add to either part of that
 * time, so each part is the lowest that was seen.
 */
export function latencyOf(record: CheckRecord, replies: Observation[]): number {
  const connectMs = connectMsOf(record);
  const ownTime = ownTimeIn(record);
  const times = replies.map((reply) => {
    const { tcp = 0, tunnel = tcp } = reply.phases;
    // The judge's own delay cannot be part of the time before the tunnel opened.
    return Math.max(ownTime(reply.judge, connectMs + tookMs(reply) - tcp), connectMs + tunnel - tcp);
  });
  return Math.round(Math.min(...times));
}

/** Takes the judge's own delay off a request's time, but never down to less than two round trips to the proxy. */
export function ownTimeIn(record: CheckRecord): (judge: string, totalMs: number) => number {
  const leastMs = 2 * connectMsOf(record);
  const delays = new Map(Object.keys(record.judges).map((judge) => [judge, delayOf(record, judge)]));
  return (judge, totalMs) => Math.max(1, totalMs - (delays.get(judge) ?? 0), Math.min(totalMs, leastMs));
}

function delayOf(record: CheckRecord, judge: string): number {
  const { delayMs = 0, ours, fronted } = record.judges[judge] ?? {};
  // Our own judge answers at once, so any delay that we measured for it is travel time.
  if (ours && !fronted) return 0;
  const quickestMs = Math.min(
    ...repliesIn(record)
      .filter((reply) => reply.judge === judge)
      .map(tookMs),
  );
  return delayMs > NOTICEABLE_DELAY_MS && delayMs <= IMPOSSIBLE_DELAY * quickestMs ? delayMs : 0;
}

function connectMsOf({ observations }: CheckRecord): number {
  const times = observations.flatMap(({ phases }) => phases.tcp ?? []);
  return times.length > 0 ? Math.min(...times) : 0;
}
