// When a condition that comes and goes is worth a message. Rules and `blind` messages both follow this.
import { iso } from '../../common/time.js';
import type { AlertState } from '../watch-shapes.js';

export type AlertTimes = Pick<AlertState, 'trend' | 'since' | 'failingSince' | 'toldAt'>;

export interface Timing {
  now: number;
  forMs: number;
  remindMs?: number;
  /** When this process began to watch. What went before was not seen, and does not count towards `forMs`. */
  watchedSince: number;
  isMuted: boolean;
}

/** `outageMs` runs from when it began to fail: until now, or until it began to hold again. */
export type Due = { kind: 'alert' | 'reminder' | 'resolved'; outageMs: number } | null;

export function advance(
  before: AlertTimes | undefined,
  trend: AlertTimes['trend'],
  timing: Timing,
): { times: AlertTimes; due: Due } {
  const { now, forMs, remindMs = Infinity, watchedSince, isMuted } = timing;
  const { failingSince = null, toldAt = null } = before ?? {};
  // A time in the future is left from a clock that was wrong.
  const since = before?.trend === trend ? Math.min(now, Date.parse(before.since)) : now;
  const times = { trend, since: iso(since), failingSince, toldAt };
  const hasLasted = now - Math.max(since, watchedSince) >= forMs;
  const told = (kind: NonNullable<Due>['kind'], from: string, to: number) => ({
    times: { ...times, failingSince: kind === 'resolved' ? null : from, toldAt: iso(now) },
    due: { kind, outageMs: Math.max(0, to - Date.parse(from)) },
  });

  if (isMuted || trend === 'open') return { times, due: null };
  if (failingSince === null)
    return trend === 'fails' && hasLasted ? told('alert', times.since, now) : { times, due: null };
  if (trend === 'holds') return hasLasted ? told('resolved', failingSince, since) : { times, due: null };
  return now - Date.parse(toldAt ?? failingSince) >= remindMs
    ? told('reminder', failingSince, now)
    : { times, due: null };
}
