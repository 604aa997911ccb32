// How much time and traffic one check may use. docs/verdicts.md states the same bounds.
import { tookMs, type Observation } from './record.js';

/** In multiples of `--timeout`, or of `--browser-timeout` in Chrome. */
export const DEADLINES = {
  /** For a first answer. A gateway may use all of `check` for its first answer, and for each round. */
  search: 1,
  /** For a first answer, if a connection was refused while another was silent, and must be tried again alone. */
  crowdedSearch: 2,
  /** For all questions of one round, with the pauses between them. */
  round: 4,
  /** For the requests of all rounds together. */
  check: 8,
  /** For UDP, for the speed download, for each `--reach` host and for Chrome's WebSocket. */
  measurement: 2,
  /** Each sample has one, and these are for the samples that must be taken again. */
  spareSamples: 4,
} as const;

/** With less time left than this share of a deadline, a request would fail through no fault of the proxy's. */
export const SHORTEST_TRY_SHARE = { search: 1 / 8, later: 1 / 4 } as const;

/** For the pauses in which a gateway may come back, on top of its deadlines. */
export const OUTAGE_MS = 20_000;

/** A round starts no new question after `enough` bytes, which leaves room for the request that is under way. */
export function roundBytes(isGateway: boolean): { enough: number; most: number } {
  return isGateway ? { enough: 976_000, most: 1_000_000 } : { enough: 76_000, most: 100_000 };
}

export const ROUNDS = {
  most: 50,
  /**
   * The most rounds without an answer. A round counts only if no other check finished meanwhile, or held the sockets
   * that it lacked.
   */
  mostFruitless: 6,
  /** With this many failures of judges in one round, it is better to come back later. */
  mostExcuses: 4,
} as const;

/** For how long at least one of these requests was under way. They come in the order in which they ended. */
export function spentMs(requests: readonly Observation[]): number {
  let [total, countedFromMs] = [0, Infinity];
  for (const seen of requests.toReversed()) {
    const startMs = seen.endMs - tookMs(seen);
    total += Math.max(0, Math.min(seen.endMs, countedFromMs) - startMs);
    countedFromMs = Math.min(countedFromMs, startMs);
  }
  return total;
}
