import type { Scrub } from '../proxy/scrub.js';
import type { Place } from '../result/result.js';
import type { SeenHeaders } from './caller.js';
import type { Asker } from './protocol.js';
import type { JudgeRequest } from './request.js';

/**
 * What a response is, beside the baseline.
 * - `compared`: it is the judge's, apart from its `differences`.
 * - `uncompared`: it arrived, and there is nothing to compare it with.
 * - `cut`: it is only the start of the judge's.
 * - `foreign`: it has nothing to do with the judge.
 * - `error`: it has another status than the judge gives, or is an error page of somebody else's.
 */
export type Match = 'compared' | 'uncompared' | 'cut' | 'foreign' | 'error';

/** One way in which a response differs from the baseline. It is a fact: probe/tampering.ts says whether it does harm. */
export type Difference = (
  | { kind: 'body' | 'nonce' | 'query' | 'link' | 'signature'; text: string }
  /** A file that says it is whole, and is empty or lacks only its last white space. */
  | { kind: 'shortened'; text: string }
  /** A record of version 1 holds only the words. */
  | { kind: 'described'; text: string }
  /** `active` content runs or loads something in a browser. */
  | { kind: 'status'; status: number; text: string; active?: true }
  | { kind: 'field'; name: string; change: 'added' | 'removed'; active?: true }
  /** A header that was added has no `was`, and one that was removed has no `now`. */
  | { kind: 'header'; name: string; was?: string; now?: string }
  /** Browsers may keep the file for this much longer. */
  | { kind: 'lifetime'; name: string; was?: string; now?: string; addedSeconds: number }
) & {
  /** This part of the response is written by a server that is not ours: another judge, or a CDN before ours. */
  thirdParty?: true;
};

export interface Comparison extends Partial<SeenHeaders> {
  match: Match;
  differences?: Difference[];
  /** The caller, as the judge saw it. */
  exit?: string;
  place?: Place;
  /** From our judge, for a name in its zone. */
  askers?: Asker[];
}

export interface Asked {
  asked: string;
  /** `headers` is empty if the client chose them, as Chrome does. */
  request: Pick<JudgeRequest, 'nonce' | 'path' | 'headers' | 'expectedStatus'>;
  scrub: Scrub;
  /** Ours, as a server that we dial may see them. */
  ownAddresses?: readonly string[];
}

export function bodyDifferences(texts: string[]): Difference[] {
  return texts.map((text) => ({ kind: 'body', text }));
}
