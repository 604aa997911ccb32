import type { StageContext } from '../bus/stage.js';
import { pause } from '../common/async.js';
import type { JudgePool } from '../judge/judge-pool.js';
import type { Window } from '../pacing/window.js';
import type { CheckRecord } from '../probe/record.js';

/** `postpone` waits for a judge or for our own side, and `recheck` for a turn at a host that may have been full. */
export type RoundEnd = 'done' | 'postpone' | 'recheck';

const MAX_ROUNDS = 50;
/** Rounds during which no other check has finished either. */
const MAX_FRUITLESS_ROUNDS = 6;
const RECHECK_PAUSE_MS = 250;

/** Takes up a check again when trouble that is not its proxy's has passed, and gives up if the trouble lasts. */
export class Rounds {
  #finished = 0;

  constructor(
    private readonly pool: JudgePool,
    private readonly window?: Window,
  ) {}

  /** False if the job should go back to its queue, as a worker's does while no judge works. */
  async run(job: StageContext, record: CheckRecord, round: () => Promise<RoundEnd>): Promise<boolean> {
    const { pool, window } = this;
    for (let rounds = 1, fruitless = 0; ; rounds++) {
      if (!pool.available && pool.patient) return false;
      // The job keeps its place meanwhile: those behind it could do nothing either.
      if (!pool.available) await pool.whenBack(job.signal);
      job.signal.throwIfAborted();
      if (pool.failure) record.halted = { by: 'judge', cause: 'no judge was working' };
      else if (window?.failure) record.halted = { by: 'our-side', cause: window.failure };
      if (record.halted) return true;

      const finishedBefore = this.#finished;
      const end = await round();
      if (end === 'done' && (pool.available || record.controls.every(({ cause }) => cause === null))) break;
      if (!pool.available && pool.patient) return false;

      // Spread out, since a judge that limits its rate lets only a few through each time.
      const pauseMs = end === 'recheck' ? RECHECK_PAUSE_MS : Math.random() * Math.min(5000, 125 * 2 ** rounds);
      await job.stepAside(pause(pauseMs, job.signal).then(() => window?.whenOpen(job.signal)));
      if (end !== 'recheck' && this.#finished === finishedBefore) fruitless++;
      if ((fruitless >= MAX_FRUITLESS_ROUNDS || rounds >= MAX_ROUNDS) && pool.available && !window?.failure)
        return true;
    }
    this.#finished++;
    return true;
  }
}
