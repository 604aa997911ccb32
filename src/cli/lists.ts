import { count } from '../common/text.js';
import {
  describeProtocols,
  describeSkipped,
  describeWarning,
  openLists,
  type ListOptions,
  type ListReading,
} from '../lists/read.js';
import type { Options } from '../settings/schema.js';
import type { Terminal } from '../output/terminal.js';

export interface CommandLists extends ListReading {
  /** Says how many lines were left out, and why. */
  reportLeftOut(): void;
}

const SHOWN_SKIPS = 10;

/** Opens a command's lists and reads their start, so that an empty one is refused before anything is contacted. */
export async function readLists(
  sources: string[],
  options: Options & Pick<ListOptions, 'strictExclude'>,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<CommandLists> {
  const shown = new Map<string, number>();
  const reading = await openLists(sources, {
    scheme: options.scheme,
    columns: options.columns,
    exclude: options.exclude,
    headers: Object.fromEntries(options.header),
    strictExclude: options.strictExclude,
    signal,
    onSkip(skipped) {
      // A subscription has hundreds of vmess lines. They must not crowd out the lines that can be fixed.
      const kind = skipped.protocol ?? 'unreadable';
      const before = shown.get(kind) ?? 0;
      shown.set(kind, before + 1);
      if (before < (skipped.protocol ? 1 : SHOWN_SKIPS)) terminal.say(describeSkipped(skipped), 'yellow');
    },
    onWarning: (warning) => terminal.say(describeWarning(warning), 'yellow'),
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
      const unsupported = [...reading.unsupported.values()].reduce((sum, amount) => sum + amount, 0);
      const unreadable = skipped - unsupported;
      const unshown = unreadable > SHOWN_SKIPS ? ` (${unreadable - SHOWN_SKIPS} more than shown)` : '';
      const protocols = describeProtocols(reading.unsupported);
      const parts = [
        unreadable > 0 && count(unreadable, 'unreadable line') + unshown,
        unsupported > 0 && `${count(unsupported, 'proxy', 'proxies')} that cannot be checked (${protocols})`,
        duplicates > 0 && count(duplicates, 'duplicate'),
        excluded > 0 && count(excluded, 'excluded proxy', 'excluded proxies'),
      ].filter(Boolean);
      if (parts.length > 0) terminal.say(`Left out: ${parts.join(', ')}`);
    },
  };
}
