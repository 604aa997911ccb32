import { untilAborted } from '../../common/async.js';
import { startPanel } from '../../panel/index.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import { serviceLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (_args, { listen: addresses, ...settings }) => {
  const listen = addresses.at(-1) ?? { host: '127.0.0.1', port: 8080 };
  const signal = interruptSignal();
  const log = await serviceLog('panel', new Terminal());
  const panel = await startPanel({ listen, settings, log });
  log.info({ url: panel.url }, `the panel is at ${panel.url}`);

  await untilAborted(signal);
  await panel.close();
  return serviceExitCode(signal);
};
