import { up } from '../../services/up.js';
import { interruptSignal, serviceExitCode } from '../exit.js';
import { serviceLog } from '../logging.js';
import type { Run } from '../program.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async (_args, options) => {
  const signal = interruptSignal();
  await up(options, await serviceLog('up', new Terminal()), signal);
  return serviceExitCode(signal);
};
