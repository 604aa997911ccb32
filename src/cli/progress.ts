import { formatDuration } from '../common/duration.js';
import { grouped } from '../common/text.js';
import type { RunState } from '../pipeline/check.js';
import type { Tally } from './tally.js';

export interface Moment {
  tally: Pick<Tally, 'total' | 'statuses'>;
  /** How many proxies the lists hold, if that is known. */
  expected: number | null;
  /** Null before the stages start, and with --queue, where the tubes hold other runs' jobs too. Then there is one bar. */
  run: RunState | null;
  nowMs: number;
}

interface StageProgress {
  name: string;
  done: number;
  /** Proxies that have reached the stage so far. For the first stage, all that the lists hold. */
  arrived: number | null;
  /** Proxies that it still has to handle, counting those that are likely to reach it. */
  toDo: number;
}

const BAR_WIDTH = 24;
/** Silent proxies end in bursts, one deadline apart, so a rate must span several deadlines. */
const RATE_WINDOW_MS = 60_000;

/** Draws a bar for each stage, and a line with the verdicts so far, the rate, the time left and the window. */
export class Progress {
  readonly #meters = new Map<string, RateMeter>();

  constructor(private lastDrawnMs: number) {}

  lines({ tally, expected, run, nowMs }: Moment): string[] {
    const stages = stagesOf(run, tally.total, expected);
    const rateOf = (name: string, done: number) => {
      const meter = this.#meters.get(name) ?? new RateMeter(this.lastDrawnMs);
      this.#meters.set(name, meter);
      return meter.perSecond(done, nowMs);
    };
    // The stages run side by side, so the slowest decides. A stage is timed from when work first reaches it.
    const busy = stages.filter(({ arrived }) => arrived !== 0);
    const secondsLeft = Math.max(...busy.map(({ name, done, toDo }) => toDo / rateOf(name, done) || 0));
    const knowsTimeLeft = expected !== null && secondsLeft > 0 && secondsLeft < Infinity;
    const perSecond = rateOf('total', tally.total);
    this.lastDrawnMs = nowMs;

    const totals = [
      `${outOf(tally.total, expected)} checked`,
      ...tally.statuses.map(([status, { total }]) => `${grouped(total)} ${status}`),
      `${perSecond < 10 ? perSecond.toFixed(1) : grouped(perSecond)}/s`,
      ...(knowsTimeLeft ? [`${formatDuration(secondsLeft * 1000)} left`] : []),
      ...(run ? [`window ${grouped(run.window)}`] : []),
    ];
    return [...stages.map(barOf), totals.join(' · ')];
  }
}

function stagesOf(run: RunState | null, finished: number, expected: number | null): StageProgress[] {
  const counts = run?.stages ?? [{ name: 'all', done: finished, passed: 0 }];
  // A resumed run gives stored results, which no stage has counted.
  const betweenStages = counts.slice(1).reduce((sum, { done }, index) => sum + (counts[index]?.passed ?? 0) - done, 0);
  const stored = Math.max(0, finished + betweenStages - (counts[0]?.done ?? 0));

  let arrived = expected === null ? null : Math.max(0, expected - stored);
  let toCome = 0;
  return counts.map(({ name, done, passed }) => {
    const stage = { name, done, arrived, toDo: Math.max(0, (arrived ?? done) - done) + toCome };
    arrived = passed;
    toCome = done > 0 ? (stage.toDo * passed) / done : stage.toDo;
    return stage;
  });
}

function barOf({ name, done, arrived }: StageProgress): string {
  const filled = arrived ? Math.floor(BAR_WIDTH * Math.min(1, done / arrived)) : 0;
  return `${name.padEnd(8)} ${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${outOf(done, arrived)}`;
}

function outOf(done: number, total: number | null): string {
  return total === null ? grouped(done) : `${grouped(done)} of ${grouped(Math.max(done, total))}`;
}

class RateMeter {
  readonly #samples: { atMs: number; count: number }[];

  constructor(startMs: number) {
    this.#samples = [{ atMs: startMs, count: 0 }];
  }

  perSecond(count: number, nowMs: number): number {
    this.#samples.push({ atMs: nowMs, count });
    while (nowMs - (this.#samples[1]?.atMs ?? nowMs) > RATE_WINDOW_MS) this.#samples.shift();
    const [first = { atMs: nowMs, count }] = this.#samples;
    return ((count - first.count) * 1000) / Math.max(1, nowMs - first.atMs);
  }
}
