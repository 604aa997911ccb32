import type { Scrub } from '../proxy/scrub.js';
import type { Place } from '../result/result.js';
import type { SeenHeaders } from './caller.js';
import type { JudgeRequest } from './request.js';

/**
 * How a response compares with the baseline.
 * - `same`: it is what a direct request gets.
 * - `uncompared`: it arrived, and there is nothing to compare it with.
 * - `changed`: it is the judge's, with changes, or it stands in for one of the judge's files.
 * - `cut`: it is only the start of the judge's.
 * - `foreign`: it has nothing to do with the judge.
 * - `error`: its status is an error.
 */
export type Match = 'same' | 'uncompared' | 'changed' | 'cut' | 'foreign' | 'error';

export interface Comparison extends Partial<SeenHeaders> {
  match: Match;
  /** For `changed`: what was added, removed or replaced. */
  changes?: string[];
  /** The caller, as the judge saw it. */
  exit?: string;
  place?: Place;
}

export interface Asked {
  asked: string;
  /** `headers` is empty if the client chose them, as Chrome does. */
  request: Pick<JudgeRequest, 'nonce' | 'path' | 'headers' | 'expectedStatus'>;
  scrub: Scrub;
}
