import { existsSync } from 'node:fs';
import { backupText, requireReplaceable, type BackupReport } from '../../bus/backup/backup.js';
import { QueueAdmin } from '../../bus/beanstalk/admin.js';
import { writeAtomically } from '../../common/atomic-file.js';
import { SetupError } from '../../common/errors.js';
import { count } from '../../common/text.js';
import { EXIT, interruptSignal } from '../exit.js';
import type { Run } from '../program.js';
import { writeStdout } from '../stdout.js';
import { Terminal } from '../terminal.js';
import { warnOfUnknownTubes } from '../tubes.js';

export const run: Run = async ([file = '', ...tubes], { queue }) => {
  if (file !== '-') await requireReplaceable(file);
  return QueueAdmin.use(queue, async (admin) => {
    const signal = interruptSignal();
    const terminal = new Terminal();
    // With a mistyped name, the backup would lack the very jobs that the earlier one holds.
    const known = await warnOfUnknownTubes(admin, tubes, terminal);
    if (known.length < tubes.length && (known.length === 0 || existsSync(file)))
      throw new SetupError('no backup was written: name only tubes that `proxybus status` shows');
    const hasWorkers = (await admin.tubes()).some(({ workers }) => workers > 0);

    let report: BackupReport = { jobs: 0, busy: false, complete: true };
    const text = backupText(admin, tubes.length > 0 ? tubes : undefined, (final) => (report = final));
    await (file === '-' ? print(text, signal) : writeAtomically(file, text, { signal }));

    terminal.say(`Saved ${count(report.jobs, 'job')}${file === '-' ? '' : ` to ${file}`}`);
    if (report.busy || hasWorkers || !report.complete) {
      const missing =
        report.complete && tubes.length === 0 ? '' : ', or missing if it moved on while the backup was read';
      terminal.say(
        `Workers are running, so this is no snapshot: a job may be in it at two of its steps${missing}.`,
        'yellow',
      );
      terminal.say('For an exact copy, `proxybus pause` their tubes first.', 'yellow');
    }
    return EXIT.done;
  });
};

async function print(pieces: AsyncIterable<string>, signal: AbortSignal): Promise<void> {
  for await (const piece of pieces) {
    signal.throwIfAborted();
    if (!(await writeStdout(piece))) throw new SetupError('the backup is cut off: its reader closed the pipe');
  }
}
