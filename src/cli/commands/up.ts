import { up } from '../../services/up.js';
import { readWatchList } from '../../settings/watch-list.js';
import { checkColumns } from '../../watch/sources.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import { serviceLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (_args, options) => {
  const watchList = readWatchList(options.watchList, process.env);
  checkColumns(watchList.sources);
  const signal = interruptSignal();
  await up(options, watchList, await serviceLog('up', new Terminal()), signal);
  return serviceExitCode(signal);
};
