import { count } from '../common/text.js';
import { describeSkipped, openLists, type ListReading } from '../lists/read.js';
import type { Options } from '../settings/schema.js';
import type { Terminal } from './terminal.js';

export interface CommandLists extends ListReading {
  /** Says how many lines were left out, and why. */
  reportLeftOut(): void;
}

const SHOWN_SKIPS = 10;

/** Opens a command's lists and reads their start, so that an empty one is refused before anything is contacted. */
export async function readLists(
  sources: string[],
  options: Options,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<CommandLists> {
  let shown = 0;
  const reading = await openLists(sources, {
    scheme: options.scheme,
    exclude: options.exclude,
    signal,
    onSkip: (skipped) => shown++ < SHOWN_SKIPS && terminal.say(describeSkipped(skipped), 'yellow'),
  });
  const rest = reading.batches[Symbol.asyncIterator]();
  const first = await rest.next();

  async function* batches() {
    if (first.done) return;
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => rest };
  }
  return {
    ...reading,
    batches: batches(),
    reportLeftOut() {
      const { skipped, duplicates, excluded } = reading.counts;
      const unshown = skipped > SHOWN_SKIPS ? ` (${skipped - SHOWN_SKIPS} more than shown)` : '';
      const parts = [
        skipped > 0 && count(skipped, 'unreadable line') + unshown,
        duplicates > 0 && count(duplicates, 'duplicate'),
        excluded > 0 && count(excluded, 'excluded proxy', 'excluded proxies'),
      ].filter(Boolean);
      if (parts.length > 0) terminal.say(`Left out: ${parts.join(', ')}`);
    },
  };
}
