import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../common/errors.js';
import { RECHECK_GROUP } from '../history/members.js';
import { HISTORY_FILE, openHistory } from '../history/history.js';
import type { ListedProxy, ListReading } from '../lists/read.js';
import type { Terminal } from '../output/terminal.js';
import { fromVantages } from '../result/vantages.js';
import type { Options } from '../settings/schema.js';
import { describeSync } from '../watch/sources.js';

/** For `givethejob --replace`. It reads the lists to their end before it retires anything, and gives their batches back. */
export async function replaceGroup(
  lists: ListReading,
  { group = '', data, servers, from }: Options,
  terminal: Terminal,
): Promise<ListedProxy[][]> {
  if (group === RECHECK_GROUP)
    throw new UsageError(`--replace cannot take the group ${group}, which holds all rechecks`);
  if (servers !== undefined && !existsSync(join(data, HISTORY_FILE)))
    throw new UsageError(
      `--replace changes the history, and there is none in ${data}: run it on the machine of \`proxybus up\``,
    );
  const batches = [];
  for await (const batch of lists.batches) batches.push(batch);
  const cause = batches.length === 0 ? 'every proxy is excluded' : lists.cutShort();
  if (cause !== undefined) throw new UsageError(`--replace needs the whole list, so nothing was changed: ${cause}`);

  const history = openHistory(data);
  try {
    const synced = history.rosters.sync(group, fromVantages(batches.flat(), from), { isWhole: true, schedules: false });
    terminal.say(`The group ${group} in ${history.file}: ${describeSync(synced)}`);
  } finally {
    history.close();
  }
  return batches;
}
