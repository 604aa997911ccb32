import type { Envelope } from '../../bus/envelope.js';
import { clip } from '../../common/text.js';
import { scrubberFor } from '../../proxy/scrub.js';
import { resultOf } from '../../result/payload.js';
import type { GroupReport } from './group-counts.js';

const MOST_SHOWN = 5;
const MAX_LENGTH = 200;

/** Why an envelope ended in an error, in words that are equal for equal causes. Null if it did not. */
export function errorCauseOf(envelope: Envelope): string | null {
  const { tube, outcome, detail } = envelope.route.at(-1) ?? {};
  if (outcome !== 'error') return null;
  const result = resultOf(envelope);
  const words = `${String(tube)}: ${typeof detail === 'string' ? detail : 'no cause was given'}`;
  const general = result ? scrubberFor(result)(words).replaceAll(result.host, 'HOST') : words;
  return clip(general.replace(/HOST(]?):\d+/g, 'HOST$1:PORT').replace(/ as job \d+/, ''), MAX_LENGTH);
}

export function commonest(causes: ReadonlyMap<string, number>): GroupReport['errors'] {
  return [...causes]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MOST_SHOWN)
    .map(([cause, jobs]) => ({ cause, jobs }));
}
