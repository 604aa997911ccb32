import { later, stop, type Outcome, type StageContext } from '../bus/stage.js';
import { pause } from '../common/async.js';
import type { JudgePool } from '../judge/pool.js';
import { verdict, type Result } from '../result/result.js';

/** One go at a check. `again` is set if a judge got in the way, so that `outcome` stands only if there is no better. */
export interface Round {
  outcome: Outcome<Result>;
  again?: { outage: true } | { afterMs: number };
}

const MAX_FRUITLESS_ROUNDS = 6;
const MAX_REFUSALS = 3;

/** Repeats checks that a judge got in the way of, and sits out the time when every judge is down. */
export class Patience {
  #finished = 0;

  constructor(private readonly pool: JudgePool) {}

  async run(context: StageContext, round: () => Promise<Round>): Promise<Outcome<Result>> {
    const { pool } = this;
    for (let rounds = 1, fruitless = 0, refusals = 0; ; rounds++) {
      if (!pool.available && pool.patient) return later();
      // The job keeps its place meanwhile: those behind it could do nothing either.
      if (!pool.available) await pool.whenBack(context.signal);
      context.signal.throwIfAborted();
      if (pool.failure) return stop(verdict('judge', 'no judge was working'));

      const finishedBefore = this.#finished;
      const { outcome, again } = await round();
      if (!again) {
        this.#finished++;
        return outcome;
      }
      if (!pool.available && pool.patient) return later();
      if ('afterMs' in again && ++refusals >= MAX_REFUSALS) return outcome;

      // A judge that limits its rate lets a few through each time. The rest wait for as long as that goes on.
      const spreadMs = Math.random() * Math.min(5000, 125 * 2 ** rounds);
      await context.stepAside(pause(('afterMs' in again ? again.afterMs : 0) + spreadMs, context.signal));
      if (this.#finished === finishedBefore && ++fruitless >= MAX_FRUITLESS_ROUNDS && pool.available) return outcome;
    }
  }
}
