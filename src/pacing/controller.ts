// How many checks run at once, as a pure function of what the monitor reports.

export interface Pace {
  window: number;
  /** No check starts while this is set. */
  paused: boolean;
  /** When and why the window was last cut. */
  cut: { atMs: number; cause: Trouble } | null;
}

export type Trouble = 'network' | 'event-loop' | 'sockets';

/** One report for each control connection, so about four a second. */
export interface Signals {
  nowMs: number;
  /** How many of the last eight control connections were lost, and how many in a row have opened since. */
  lost: number;
  openedInARow: number;
  /** How late the event loop has been, at least, for the last two reports. */
  lagMs: number;
  outOfSockets: boolean;
  /** Requests are waiting for the queue on our own line to empty. */
  isDraining: boolean;
  running: number;
}

export const DEFAULT_CEILING = 4096;
const FIRST_WINDOW = 128;
const FLOOR = 16;
/** A link that loses a packet now and then is not overloaded. */
const LOSSES_OF_OVERLOAD = 3;
const OPENINGS_OF_RECOVERY = 3;
const LAG_MS = { hold: 50, cut: 250 };
/** The last cut needs time to take effect, so the window is not cut again yet. */
const CUT_GAP_MS = { network: 4000, 'event-loop': 1000, sockets: 1000 };
const FAST_GROWTH = 0.6;
/** After a cut the window grows slowly, and faster the longer all stays well. */
const SLOW_GROWTH = 0.002;
const SLOW_GROWTH_DOUBLES_MS = { network: 20_000, 'event-loop': 1000, sockets: 10_000 };

export function firstPace(ceiling: number): Pace {
  return { window: Math.min(FIRST_WINDOW, ceiling), paused: false, cut: null };
}

export function nextPace(pace: Pace, signals: Signals, ceiling: number): Pace {
  const { nowMs, lost, openedInARow, lagMs, outOfSockets, isDraining, running } = signals;
  const { window, cut } = pace;
  const paused = openedInARow < OPENINGS_OF_RECOVERY && (pace.paused || lost >= LOSSES_OF_OVERLOAD);
  const cause = paused ? 'network' : outOfSockets ? 'sockets' : lagMs > LAG_MS.cut ? 'event-loop' : null;

  if (cause) {
    if (cut?.cause === cause && nowMs - cut.atMs < CUT_GAP_MS[cause]) return { ...pace, paused };
    // Fast growth overshoots, so the first cut is deeper.
    const smaller = (pace.paused ? window : Math.min(window, running)) * (cut ? 0.7 : 0.5);
    return { window: Math.max(Math.min(FLOOR, ceiling), smaller), paused, cut: { atMs: nowMs, cause } };
  }

  const isFull = running >= 0.8 * window;
  if (!isFull || isDraining || openedInARow === 0 || lagMs > LAG_MS.hold) return { ...pace, paused };
  const growth = cut ? SLOW_GROWTH * 2 ** ((nowMs - cut.atMs) / SLOW_GROWTH_DOUBLES_MS[cut.cause]) : Infinity;
  return { window: Math.min(ceiling, window * (1 + Math.min(FAST_GROWTH, growth))), paused, cut };
}

/** How many checks may be running until the next report. After trouble the window refills by steps, and not in a burst. */
export function allowed({ window, paused, cut }: Pace, running: number): number {
  if (paused) return 0;
  return Math.floor(cut ? Math.min(window, running + Math.max(FLOOR, window / 8)) : window);
}
