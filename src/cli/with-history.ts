import { UsageError } from '../common/errors.js';
import { openHistory, type History } from '../history/history.js';
import { hasGroup } from '../history/pool/groups.js';
import { Terminal } from '../output/terminal.js';
import type { Options } from '../settings/schema.js';
import { terminalLog } from './logging.js';

/** For commands that read the history. A mistyped --group is refused, since it would look like a quiet one. */
export async function withHistory<T>({ data, group }: Options, read: (history: History) => T | Promise<T>): Promise<T> {
  const history = openHistory(data, { create: false, log: terminalLog(new Terminal()) });
  try {
    if (group !== undefined && !hasGroup(history.db, group))
      throw new UsageError(`the history has no group ${group}; \`proxybus availability\` lists the groups`);
    return await read(history);
  } finally {
    history.close();
  }
}
