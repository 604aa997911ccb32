// What Chrome's requests say about its pages.
import { counts } from '../probe/controls.js';
import { isAnswer, outcomeOf } from '../probe/outcome.js';
import { tookMs, type CheckRecord, type Observation } from '../probe/record.js';

/** For the slowest page: the wait for its document plus that for its slowest file, as if the files loaded side by side. */
export function loadMsOf(record: CheckRecord): number {
  const { observations } = record;
  // A user would have sat through a try that ran out of time.
  const waitFor = (answer: Observation) =>
    observations
      .filter((seen) => seen.judge === answer.judge && seen.asked === answer.asked && seen.endMs <= answer.startMs)
      .filter((seen) => outcomeOf(seen) === 'silent' && counts(record, seen))
      .reduce((sum, seen) => sum + tookMs(seen), tookMs(answer));
  const times = observations
    .filter(({ page }) => page)
    .map((document) => {
      const files = observations.filter(
        (seen) => seen.judge === document.judge && seen.asked !== document.asked && isAnswer(seen),
      );
      return waitFor(document) + Math.max(0, ...files.map(waitFor));
    });
  return Math.round(Math.max(0, ...times));
}
