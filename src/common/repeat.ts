// The one loop behind all background work: rechecks, alerts, their delivery, expiry and pruning.
import { pause } from './async.js';
import { messageOf } from './errors.js';
import type { Log } from './log.js';

interface RepeatOptions {
  /** The pause after a failure, and after a step that returns no pause of its own. */
  everyMs: number;
  /** What a failure means to the user, such as "rechecks are waiting". It is logged once for a run of failures. */
  whileFailing: string;
  /** Logged when a step works again. */
  afterFailing?: string;
  log: Log;
  signal: AbortSignal;
}

type PauseMs = number | undefined;

/** Runs `step` again and again until the signal aborts. Never rejects. */
export async function repeat(step: () => PauseMs | Promise<PauseMs>, options: RepeatOptions): Promise<void> {
  const { everyMs, whileFailing, afterFailing, log, signal } = options;
  let isFailing = false;
  while (!signal.aborted) {
    let pauseMs: PauseMs;
    try {
      pauseMs = await step();
      if (isFailing && afterFailing) log.info({}, afterFailing);
      isFailing = false;
    } catch (error) {
      if (!isFailing) log.warn({}, `${whileFailing}: ${messageOf(error)}`);
      isFailing = true;
    }
    await pause(pauseMs ?? everyMs, signal);
  }
}
