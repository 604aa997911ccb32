import { printable } from '../../common/text.js';
import { utcText } from '../../common/time.js';
import { eventsOf, oldestFirst } from '../../history/events.js';
import { writeStdout } from '../../output/stdout.js';
import { columns } from '../../output/terminal.js';
import { describeEvent, type ChangeEvent } from '../../result/event.js';
import { USUAL_LOOK_BACK_MS } from '../../watch/availability-report.js';
import { EXIT } from '../exit.js';
import type { Run } from '../program.js';
import { withHistory } from '../with-history.js';

export const run: Run = async (_args, options) => {
  const { group, json, lookBack = USUAL_LOOK_BACK_MS.changes } = options;
  const items = oldestFirst(
    await withHistory(options, ({ db }) => eventsOf(db, { group, from: Date.now() - lookBack })),
  );
  await writeStdout(json ? `${printable(JSON.stringify({ items }))}\n` : describe(items));
  return EXIT.done;
};

function describe(events: readonly ChangeEvent[]): string {
  if (events.length === 0) return 'Nothing changed in this time.\n';
  const rows = events.map((event) => {
    const { at, type, group = '', proxy = '', label } = event;
    return [utcText(at), type, group, label ? `${label} (${proxy})` : proxy, describeEvent(event)];
  });
  return columns([['TIME (UTC)', 'CHANGE', 'GROUP', 'PROXY', ''], ...rows]);
}
