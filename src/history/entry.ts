import type { Envelope } from '../bus/envelope.js';
import type { Result } from '../result/result.js';

/** All that the history holds about one proxy, apart from its past checks. */
export interface Entry {
  id: number;
  result: Result;
  route: Envelope['route'];
  /** Kept checks that reached a verdict, and those of them that were `ok`. */
  verdicts: number;
  passes: number;
  /** Failed checks since the last good one. */
  failures: number;
  /** How often the wait for its recheck is doubled. Null if it is retired. */
  backoff: number | null;
  retiredAt: number | null;
  /** Unix milliseconds of the last check, whatever it found. */
  triedAt: number;
  /** When a program reported it as bad, unless a check has passed since. */
  reportedAt: number | null;
  recheckQueued: boolean;
}
