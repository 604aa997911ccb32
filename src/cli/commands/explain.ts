import { Readable } from 'node:stream';
import { readProxyArgument } from '../../lists/argument.js';
import { checkInProcess } from '../../pipeline/check.js';
import { maskResult, withoutRecord, type Result } from '../../result/result.js';
import { timelineOf } from '../../verdict/timeline.js';
import { EXIT, interruptSignal } from '../exit.js';
import { explanation } from '../explanation.js';
import { terminalLog } from '../logging.js';
import type { Run } from '../program.js';
import { writeStdout } from '../../output/stdout.js';
import { Terminal } from '../../output/terminal.js';

export const run: Run = async ([argument = ''], options) => {
  const proxy = readProxyArgument(argument, options);
  const terminal = new Terminal();
  terminal.status('Checking…');
  const batches = Readable.from([[proxy]]);

  let exitCode: number = EXIT.done;
  for await (const finished of checkInProcess(batches, options, {
    signal: interruptSignal(),
    log: terminalLog(terminal),
  })) {
    terminal.status('');
    for (const { payload } of finished) {
      // This output is made to be pasted into a report, so it holds no password.
      const result = maskResult(withoutRecord(payload));
      const { record = null } = payload as Result & { record?: unknown };
      await writeStdout(
        options.json ? `${JSON.stringify({ result, record }, null, 2)}\n` : explanation(result, timelineOf(record)),
      );
      if (result.reason === 'local') exitCode = EXIT.failed;
    }
  }
  return exitCode;
};
